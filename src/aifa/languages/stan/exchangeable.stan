/* Exchangeable atoms for Stan, from the Python package aifa. Include this file in `functions`.
 *
 * For the weights of a mixture, declare a vector of K + 2 scores, and write
 *
 *   scores ~ exchangeable_mixture(concentration, discount);
 *   exchangeable_mixture_log_weights(scores, concentration, discount)
 *
 * For sizes, declare K + 1 scores, give them the prior gumbel(0, 1), and pass them to one of
 *
 *   exchangeable_beta_log_sizes(scores, mass, concentration, discount)
 *   exchangeable_gamma_log_sizes(scores, mass, rate, discount)
 *
 * With dust, write exchangeable_dust_… in place of exchangeable_… in each name. A mixture then has
 * K + 3 scores, and every result has the dust as one more entry.
 *
 * Each returns logarithms. No Jacobian is needed, and every argument may be a parameter.
 * The functions named aifa_… are internal. They follow aifa/languages/formulas, which explains them.
 */

vector aifa_stretch(real low, real high, int pieces) {
  return low + (high - low) * linspaced_vector(pieces, 0, pieces - 1) / pieces;
}

// Lobatto's four points in every piece, a column for each.
matrix aifa_points(vector knots) {
  int n = rows(knots) - 1;
  return rep_matrix(knots[1:n], 4)
         + (knots[2:] - knots[1:n]) * [0, (1 - sqrt(0.2)) / 2, (1 + sqrt(0.2)) / 2, 1];
}

// Hermite's cubic through rising knots. It is flat beyond them.
real aifa_spline(real at, vector x, vector y, vector slopes) {
  int low = 1;
  int high = rows(x);
  if (at <= x[low]) return y[low];
  if (at >= x[high]) return y[high];
  while (high - low > 1) {
    int middle = (low + high) %/% 2;
    if (x[middle] <= at) low = middle; else high = middle;
  }
  real width = x[high] - x[low];
  real rise = y[high] - y[low];
  real part = (at - x[low]) / width;
  real first = fmin(slopes[low] * width / rise, 3) - 1;
  real last = fmin(slopes[high] * width / rise, 3) - 1;
  return y[low] + rise * part * (1 + (1 - part) * (first - part * (first + last)));
}

// The quantile of each Gumbel score, for a log density that is given at aifa_points(knots).
vector aifa_quantiles(vector scores, vector knots, matrix log_density, real power) {
  int n = rows(knots) - 1;
  matrix[n, 4] logs = fmax(log_density - max(log_density), -80);
  matrix[n, 4] heights = exp(logs);
  vector[n] masses = (knots[2:] - knots[1:n]) .* (heights * [1, 5, 5, 1]') / 12;
  real last_step = (knots[n + 1] - knots[n]) * (1 - sqrt(0.2)) / 2;
  real fall = fmax((logs[n, 3] - logs[n, 4] + last_step) / -expm1(-last_step), 1);
  vector[n + 1] below = cumulative_sum(append_row(heights[1, 1] / power, masses));
  vector[n + 1] above = reverse(cumulative_sum(reverse(append_row(masses, heights[n, 4] / fall))));
  vector[n + 1] odds = log(below ./ above);
  vector[n + 1] slopes = below .* above ./ (below + above) ./ append_row(heights[:, 1], heights[n, 4]);
  vector[rows(scores)] found;
  for (k in 1:rows(scores)) {
    real hazard = exp(-fmin(fmax(scores[k], -30), 25));
    real at = fmax(scores[k] - 25, 0) - hazard - log1m_exp(-hazard);
    found[k] = aifa_spline(at, odds, knots, slopes);
    if (at < odds[1]) found[k] += (log_inv_logit(at) - log_inv_logit(odds[1])) / power;
    if (at > odds[n + 1]) found[k] += log1p(slopes[n + 1] * (at - odds[n + 1]));
  }
  return found;
}

real aifa_log_gamma_variable(real score, real shape) {
  vector[17] far = append_row(append_row(aifa_stretch(-15, -9, 4), aifa_stretch(-9, -5, 5)),
                              aifa_stretch(-5, -2, 8));
  vector[46] near = append_row(aifa_stretch(-2, 1, 15), linspaced_vector(31, 1, 3.8));
  vector[63] knots = append_row(far, near) / sqrt(1 + shape / 4);
  matrix[62, 4] x = aifa_points(knots);
  matrix[62, 4] logs = shape * x - (1 + shape) * expm1(x);
  return log1p(shape) + aifa_quantiles([score]', knots, logs, fmax(shape, 1e-12))[1];
}

// The Gauss rule of Beta(1 − d, 4): a column of its points, and one of their masses.
matrix aifa_gauss_rule(real discount) {
  matrix[3, 3] jacobi = rep_matrix(0, 3, 3);
  for (k in 1:3) {
    real total = 5 - discount + 2 * k;
    real odd = (k - discount) * (total - k - 2) / ((total - 3) * (total - 2));
    real even = k * (3 + k) / ((total - 2) * (total - 1));
    jacobi[k, k] += odd;
    if (k < 3) {
      jacobi[k + 1, k + 1] = even;
      jacobi[k, k + 1] = sqrt(odd * even);
      jacobi[k + 1, k] = jacobi[k, k + 1];
    }
  }
  return append_col(eigenvalues_sym(jacobi), square(eigenvectors_sym(jacobi)[1]'));
}

// With dust it is Radau's rule, without its point at 0.
matrix aifa_rule(real discount, int dust) {
  matrix[3, 2] rule = aifa_gauss_rule(discount - dust);
  if (dust) rule[:, 2] = rule[:, 2] ./ rule[:, 1] * (1 - discount) / (5 - discount);
  return rule;
}

// The sum of the weight's three bumps.
matrix aifa_bumps(matrix log_u, real discount, int dust) {
  matrix[3, 2] rule = aifa_rule(discount, dust);
  vector[3] points = rule[:, 1];
  vector[3] log_heights = log(rule[:, 2]) - (5 - discount) * log(points)
                          + lgamma(1 - discount) - lgamma(5 - discount);
  matrix[rows(log_u), cols(log_u)] u = exp(log_u);
  return square(square(u)) .* (exp(log_heights[1] - u / points[1])
         + exp(log_heights[2] - u / points[2]) + exp(log_heights[3] - u / points[3]));
}

// log(θ/h) at h = exp(x) / tail, where θ = 1 − exp(−h). A tail of 0 asks for a gamma process.
matrix aifa_bend(matrix x, real tail) {
  if (tail == 0) return rep_matrix(0, rows(x), cols(x));
  matrix[rows(x), cols(x)] log_hazards = fmax(x - log(tail), -25);
  return log(-expm1(-exp(log_hazards))) - log_hazards;
}

// log t at the 113 scales r = −12, −11.75, …, 16, and the slope of r in log t.
matrix aifa_scale_table(real discount, real tail, int dust) {
  vector[69] x = linspaced_vector(69, -30, 4);
  vector[69] bend = aifa_bend(to_matrix(x), tail)[:, 1];
  vector[69] thinned = exp(-discount * x - exp(x) - (1 + discount) * bend);
  vector[69] bumped = thinned .* exp(4 * bend);
  thinned[1] /= -expm1((discount - 1) / 2);
  matrix[253, 1] log_u = to_matrix(fmin(linspaced_vector(253, -42.5, 20.5), 4.5));
  vector[253] thinning = -expm1(-exp(log_u[:, 1]));
  vector[253] bumps = aifa_bumps(log_u, discount, dust)[:, 1];
  vector[117] logs;
  for (j in 1:117) {
    array[69] int at = linspaced_int_array(69, j, j + 136);
    logs[j] = log(dot_product(thinned, thinning[at]) + dot_product(bumped, bumps[at]));
  }
  return append_col(logs[3:115] - log(dot_product(thinned, exp(x + bend))),
                    3 ./ (8 * (logs[4:116] - logs[2:114]) - (logs[5:117] - logs[1:113])));
}

// log Γ(z + step) − log Γ(z), from log z.
real aifa_log_rising(real log_z, real step) {
  real z = exp(log_z);
  return z > 1e4 ? step * log(z + (step - 1) / 2) : lgamma(z + step) - lgamma(z);
}

// log(c(s)/γ): what thinning cuts, less what the bumps give back.
real aifa_log_dust_share(real r, real discount, real tail) {
  matrix[3, 2] rule = aifa_rule(discount, 1);
  real shape = 1 - discount;
  real held = fmin(r, 20);
  real cut = -shape * log1p_exp(held);
  vector[3] log_rates = log1p_exp(held - log(rule[:, 1]));
  vector[3] given = -(4 + shape) * log_rates;
  if (tail > 0) {
    real whole = aifa_log_rising(log(tail), shape);
    cut = whole - aifa_log_rising(log(tail) + log1p_exp(held), shape);
    for (i in 1:3) given[i] = whole + 4 * log(tail) - aifa_log_rising(log(tail) + log_rates[i], 4 + shape);
  }
  given += log(rule[:, 2]) + 4 * held - (4 + shape) * log(rule[:, 1]);
  return cut + log1m(sum(exp(given - cut))) - shape * (r - held);
}

// Each atom's x = log(bh), for a measure whose mass is exp(log_unit) t. Then comes r.
vector aifa_log_hazards(vector scores, real log_unit, real discount, real tail, int dust) {
  int atoms = rows(scores) - 1;
  if (atoms < 1) reject("exchangeable: ", rows(scores), " scores leave none for the atoms");
  if (!(discount >= 0 && discount < 1)) reject("exchangeable: discount is not in [0, 1): ", discount);
  matrix[113, 2] table = aifa_scale_table(discount, tail, dust);
  real log_mass = aifa_log_gamma_variable(scores[atoms + 1], atoms + 1.0) - log_unit;
  real excess = fmax(log_mass - table[113, 1], 0);
  real d = fmax(discount, 1e-15);
  real r = aifa_spline(log_mass, table[:, 1], linspaced_vector(113, -12, 16), table[:, 2])
           + fmin(log_mass - table[1, 1], 0)
           + (log1p(d * table[113, 2] * expm1(fmin(excess, 30))) + fmax(excess - 30, 0)) / d;
  real gap = 0.5 + log1p_exp(r - 6);
  vector[17] spans = 3 * expm1(linspaced_vector(17, 0, 1) * log1p(gap / 6));
  vector[112] knots = append_row(
    append_row(append_row(aifa_stretch(-15, -7.5, 6), aifa_stretch(-7.5, 3, 42)) - 3, spans[1:16]) - gap - 3,
    append_row(-3 - reverse(spans[2:]), append_row(aifa_stretch(-3, -1, 7), linspaced_vector(25, -1, 3.8))));
  matrix[111, 4] x = aifa_points(knots);
  matrix[111, 4] bend = aifa_bend(x, tail);
  matrix[111, 4] log_u = fmin(fmax(x + r, -60), 4.5);
  matrix[111, 4] weight = aifa_bumps(log_u, discount, dust) .* exp(4 * bend) - expm1(-exp(log_u));
  matrix[111, 4] logs = log(weight) - discount * x - exp(x) - (1 + discount) * bend;
  return append_row(aifa_quantiles(scores[1:atoms], knots, logs, 1 - discount), r);
}

// log(1 − exp(−x)), from log x.
real aifa_log_hit(real log_x) {
  return log_x < -30 ? log_x : log1m_exp(-exp(log_x));
}

real aifa_log_softplus(real x) {
  return x < -30 ? x : log(log1p_exp(x));
}

// log(log(1 + dr) / d), from log r.
real aifa_log_depth(real log_count, real discount) {
  return discount > 0 ? aifa_log_softplus(log_count + log(discount)) - log(discount) : log_count;
}

// The centre and the spread of log ℓ, where the lifted sizes lie between exp(−ℓ) and about 1.
vector aifa_depth_law(int atoms, real concentration, real discount) {
  if (atoms < 1) reject("exchangeable: ", atoms + 2, " scores leave none for the atoms");
  if (!(concentration > 0)) reject("exchangeable: concentration is not positive: ", concentration);
  if (!(discount >= 0 && discount < 1)) reject("exchangeable: discount is not in [0, 1): ", discount);
  vector[atoms] means = inv(concentration + discount * linspaced_vector(atoms, 1, atoms));
  return [log(sum(means)), norm2(means) / sum(means)]';
}

// A row for each lifted size: its logarithm, that one's log slope, and log((exp(ℓ) − 1) size).
matrix aifa_lifted(vector scores, real log_depth, real discount) {
  real log_count = log_depth;
  if (discount > 0) {
    log_count = discount * exp(log_depth) + aifa_log_hit(log_depth + log(discount)) - log(discount);
  }
  matrix[rows(scores), 3] found;
  for (k in 1:rows(scores)) {
    real log_upper = log_count - log1p_exp(scores[k]);
    real log_x = aifa_log_depth(log_upper, discount);
    real x = exp(log_x);
    real log_y = aifa_log_depth(log_upper + scores[k] - discount * x, discount);
    real hits = aifa_log_hit(log_y) - aifa_log_hit(log_x);
    real rest = hits + aifa_log_hit(log_depth);
    real slope = log_upper - log1p_exp(-scores[k]) - discount * x + 2 * log1p_exp(hits - x) - rest;
    found[k] = [hits - x, slope, exp(log_y) + rest];
  }
  return found;
}

// The log total of the sizes, from its score, and that one's log slope.
vector aifa_total(real score, real concentration) {
  real growth = log1p(concentration);
  real log_x = aifa_log_softplus(-score) - log(concentration) + growth;
  real odds = -exp(log_x) - aifa_log_hit(log_x);
  return [growth + odds * exp(-growth / 2),
          growth / 2 + log1p_exp(odds) - log1p_exp(score) - log(concentration)]';
}

real aifa_mixture_density(vector scores, real concentration, real discount, int dust) {
  int atoms = rows(scores) - 2;
  vector[2] law = aifa_depth_law(atoms, concentration, discount);
  real log_depth = law[1] + law[2] * scores[atoms + 1];
  matrix[atoms, 3] sizes = aifa_lifted(scores[1:atoms], log_depth, discount);
  matrix[3, 2] rule = aifa_rule(discount, dust);
  vector[3] log_limits = log(rule[:, 2] ./ rule[:, 1] / (4 - discount));
  real log_gain = exp(aifa_log_depth(log_sum_exp(log_limits), discount));
  vector[atoms] log_u = sizes[:, 3] - log_gain;
  vector[atoms] held = fmin(fmax(log_u, -25), 4.5);
  vector[atoms] log_w = log(aifa_bumps(to_matrix(held), discount, dust)[:, 1] - expm1(-exp(held)));
  real of_atoms = sum(log_w + fmin(log_u + 25, 0) - discount * log_u + sizes[:, 2])
                  - atoms * lgamma(1 - discount);

  real lifted = log_sum_exp(sizes[:, 1]);
  vector[2] total = aifa_total(scores[atoms + 2], concentration);
  real log_total = total[1];
  real of_totals = (concentration + 4) * lifted - exp(lifted) - lgamma(concentration + 4)
                   - exp(log_total) + total[2];

  real log_scale = exp(log_depth) + aifa_log_hit(log_depth) - log_gain + lifted - log_total;
  real log_share = log_inv_logit(log_scale);
  vector[3] log_parts = log_inv_logit(log_scale - log(rule[:, 1]));
  vector[3] log_bumps = log_limits + (4 - discount) * log_parts + discount * log_share;
  real added_depth = exp(aifa_log_depth(log_sum_exp(log_bumps), discount));
  real of_scale = (1 + atoms * discount) * log_share
                  + log1p(dot_product(exp(log_bumps - log_share), 4 - (4 - discount) * exp(log_parts)))
                  - concentration * log1p_exp(log_scale)
                  - (concentration + (atoms + 1) * discount) * added_depth
                  + log(law[2]) + log_depth - aifa_log_hit(log_depth);
  return of_atoms + of_totals + of_scale - lgamma(atoms + 1.0)
         + sum(log(concentration + discount * linspaced_vector(atoms + 1, 0, atoms)));
}

// The prior of the scores that exchangeable_mixture_log_weights takes.
real exchangeable_mixture_lpdf(vector scores, real concentration, real discount) {
  return aifa_mixture_density(scores, concentration, discount, 0);
}

// The log weights of a Pitman–Yor process, or of a Dirichlet process if the discount is 0.
vector exchangeable_mixture_log_weights(vector scores, real concentration, real discount) {
  int atoms = rows(scores) - 2;
  vector[2] law = aifa_depth_law(atoms, concentration, discount);
  return log_softmax(aifa_lifted(scores[1:atoms], law[1] + law[2] * scores[atoms + 1], discount)[:, 1]);
}

// The mass is a gamma variable with this coefficient of variation, and the last score is its own.
real aifa_deviation(int atoms, real concentration, real discount) {
  return sqrt(fmax(discount / (concentration + (atoms + 1) * discount), 1e-14));
}

real exchangeable_dust_mixture_lpdf(vector scores, real concentration, real discount) {
  int last = rows(scores);
  real others = aifa_mixture_density(scores[1:(last - 1)], concentration, discount, 1);
  real variance = square(aifa_deviation(last - 3, concentration, discount));
  real x = scores[last] * sqrt(variance);
  real bend = abs(x) > 1e-3 ? (expm1(x) - x) / square(x) : 0.5 + x / 6 + square(x) / 24;
  real stirling = variance / 12 - variance^3 / 360 + variance^5 / 1260;
  return others - bend * square(scores[last]) - stirling - log(2 * pi()) / 2;
}

vector exchangeable_dust_mixture_log_weights(vector scores, real concentration, real discount) {
  int atoms = rows(scores) - 3;
  vector[2] law = aifa_depth_law(atoms, concentration, discount);
  real log_depth = law[1] + law[2] * scores[atoms + 1];
  vector[atoms] logs = aifa_lifted(scores[1:atoms], log_depth, discount)[:, 1];
  matrix[3, 2] rule = aifa_rule(discount, 1);
  vector[3] log_limits = log(rule[:, 2] ./ rule[:, 1] / (4 - discount));
  real log_range = exp(log_depth) + aifa_log_hit(log_depth)
                   - exp(aifa_log_depth(log_sum_exp(log_limits), discount));
  real log_scale = log_range + log_sum_exp(logs) - aifa_total(scores[atoms + 2], concentration)[1];
  real log_share = log_inv_logit(log_scale);
  vector[3] log_parts = log_inv_logit(log_scale - log(rule[:, 1]));
  vector[3] log_bumps = log_limits + (4 - discount) * log_parts + discount * log_share;
  real log_dust = log1m((4 - discount) * dot_product(rule[:, 1], exp(log_bumps + log_parts - log_share)))
                  + log_share - log1p(discount * sum(exp(log_bumps)))
                  + log(concentration + (atoms + 1) * discount)
                  + aifa_deviation(atoms, concentration, discount) * scores[atoms + 3];
  return log_softmax(append_row(logs, log_dust - log_range));
}

vector aifa_beta_log_sizes(vector scores, real mass, real concentration, real discount, int dust) {
  real tail = concentration + discount;
  if (!(mass > 0 && tail > 0)) reject("exchangeable: mass and concentration + discount must be positive");
  int atoms = rows(scores) - 1;
  vector[atoms + 1] found = aifa_log_hazards(scores, log(mass * tail), discount, tail, dust);
  vector[atoms] logs = found[1:atoms] - log(tail);
  for (k in 1:atoms) {
    if (logs[k] > -25) logs[k] = log1m_exp(-exp(fmin(logs[k], 4.4)));
  }
  if (!dust) return logs;
  return append_row(logs, log(mass) + aifa_log_dust_share(found[atoms + 1], discount, tail));
}

vector aifa_gamma_log_sizes(vector scores, real mass, real rate, real discount, int dust) {
  if (!(mass > 0 && rate > 0)) reject("exchangeable: mass and rate must be positive");
  int atoms = rows(scores) - 1;
  vector[atoms + 1] found = aifa_log_hazards(scores, log(mass * rate), discount, 0.0, dust);
  vector[atoms] logs = found[1:atoms] - log(rate);
  if (!dust) return logs;
  return append_row(logs, log(mass) + aifa_log_dust_share(found[atoms + 1], discount, 0.0));
}

// The log probabilities of the features of a three-parameter beta process.
vector exchangeable_beta_log_sizes(vector scores, real mass, real concentration, real discount) {
  return aifa_beta_log_sizes(scores, mass, concentration, discount, 0);
}

vector exchangeable_dust_beta_log_sizes(vector scores, real mass, real concentration, real discount) {
  return aifa_beta_log_sizes(scores, mass, concentration, discount, 1);
}

// The log sizes of a generalised gamma process.
vector exchangeable_gamma_log_sizes(vector scores, real mass, real rate, real discount) {
  return aifa_gamma_log_sizes(scores, mass, rate, discount, 0);
}

vector exchangeable_dust_gamma_log_sizes(vector scores, real mass, real rate, real discount) {
  return aifa_gamma_log_sizes(scores, mass, rate, discount, 1);
}
