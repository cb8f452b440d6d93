"""Writes matched.csv with mpmath at 30 digits. It shares no code with the package."""

from pathlib import Path

import mpmath as mp

mp.mp.dps = 30
CASES = [
    (1, 1, 0, 10, 100),
    (2, 20, 0, 300, 1000),
    (3, 1, 0.25, 100_000, 1000),
    (3, -0.25, 0.5, 4, 50),
    (1, 1, 0.5, 1750, 1000),
    (0.5, 20, 0.75, 5000, 10_000),
    (1, 1, 0.9, 30_000, 1000),
]


def weight(d):
    """From the cubic that is orthogonal under Beta(1 − d, 4), found from that law's moments."""
    moments = [mp.rf(1 - d, j) / mp.rf(5 - d, j) for j in range(6)]
    hankel = mp.matrix([moments[j : j + 3] for j in range(3)])
    cubic = mp.lu_solve(hankel, [-moment for moment in moments[3:]])
    points = mp.polyroots([1, *reversed(list(cubic))], maxsteps=200, extraprec=60)
    shares = mp.lu_solve(mp.matrix([[x**j for x in points] for j in range(3)]), moments[:3])
    scale = mp.gamma(1 - d) / mp.gamma(5 - d)
    bumps = [(scale * share / x ** (5 - d), x) for x, share in zip(points, shares, strict=True)]
    return lambda u: -mp.expm1(-u) + sum(a * u**4 * mp.exp(-u / x) for a, x in bumps)


def rows(mass, concentration, discount, atoms, observations):
    d = mp.mpf(discount)
    w, coefficient = weight(d), mass / mp.beta(1 - d, concentration + d)

    def integral(log_scale, ones, zeros):
        def integrand(t):
            size, rest = 1 / (1 + mp.exp(-t)), 1 / (1 + mp.exp(t))
            shape = size ** (ones - d) * rest ** (zeros + concentration + d) / top
            return shape * w(mp.exp(log_scale) * size)

        top = mp.beta(ones - d, zeros + concentration + d) if ones else 1
        peak, spread = mp.log((ones + 1) / mp.mpf(zeros + 1)), 2 / mp.sqrt(min(ones, zeros) + 1)
        marks = [-log_scale + step for step in (-900, -200, -50, -15, *range(-8, 6))]
        marks += [peak + spread * step for step in range(-5, 6)] + [30, 100, 400]
        return coefficient * top * mp.quad(integrand, sorted(marks)) / atoms

    log_scale = mp.findroot(lambda x: mp.log(integral(x, 0, 0)), (3, 4), tol=1e-40)
    for ones in (0, 1, 2, observations // 3, observations):
        value = mp.log(integral(log_scale, ones, observations - ones))
        case = mass, concentration, discount, atoms, observations, ones
        yield ",".join([*map(str, case), mp.nstr(log_scale, 18), mp.nstr(value, 18)])


if __name__ == "__main__":
    lines = ["mass,concentration,discount,K,N,ones,log_scale,log_probability"]
    lines += [row for case in CASES for row in rows(*case)]
    Path(__file__).with_suffix(".csv").write_text("\n".join(lines) + "\n")
