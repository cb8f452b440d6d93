/* Exchangeable atoms for Stan, from the Python package aifa. Include this file in `functions`.
 *
 * Declare a vector of scores, give it the prior gumbel(0, 1), and pass it to one of
 *
 *   exchangeable_log_weights(scores, concentration, discount)             K + 2 scores
 *   exchangeable_beta_log_sizes(scores, mass, concentration, discount)    K + 1 scores
 *   exchangeable_gamma_log_sizes(scores, mass, rate, discount)            K + 1 scores
 *
 * Each returns K logarithms. No Jacobian is needed, and every argument may be a parameter.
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

// The sum of the weight's three bumps, from the Gauss rule of Beta(1 − d, 4).
matrix aifa_bumps(matrix log_u, real discount) {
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
  vector[3] points = eigenvalues_sym(jacobi);
  vector[3] log_heights = log(square(eigenvectors_sym(jacobi)[1]')) - (5 - discount) * log(points)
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
matrix aifa_scale_table(real discount, real tail) {
  vector[69] x = linspaced_vector(69, -30, 4);
  vector[69] bend = aifa_bend(to_matrix(x), tail)[:, 1];
  vector[69] thinned = exp(-discount * x - exp(x) - (1 + discount) * bend);
  vector[69] bumped = thinned .* exp(4 * bend);
  thinned[1] /= -expm1((discount - 1) / 2);
  matrix[253, 1] log_u = to_matrix(fmin(linspaced_vector(253, -42.5, 20.5), 4.5));
  vector[253] thinning = -expm1(-exp(log_u[:, 1]));
  vector[253] bumps = aifa_bumps(log_u, discount)[:, 1];
  vector[117] logs;
  for (j in 1:117) {
    array[69] int at = linspaced_int_array(69, j, j + 136);
    logs[j] = log(dot_product(thinned, thinning[at]) + dot_product(bumped, bumps[at]));
  }
  return append_col(logs[3:115] - log(dot_product(thinned, exp(x + bend))),
                    3 ./ (8 * (logs[4:116] - logs[2:114]) - (logs[5:117] - logs[1:113])));
}

// Each atom's x = log(bh), for a measure whose mass is exp(log_unit) t.
vector aifa_log_hazards(vector scores, int atoms, real log_unit, real discount, real tail) {
  if (atoms < 1) reject("exchangeable: ", rows(scores), " scores leave none for the atoms");
  if (!(discount >= 0 && discount < 1)) reject("exchangeable: discount is not in [0, 1): ", discount);
  matrix[113, 2] table = aifa_scale_table(discount, tail);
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
  matrix[111, 4] weight = aifa_bumps(log_u, discount) .* exp(4 * bend) - expm1(-exp(log_u));
  matrix[111, 4] logs = log(weight) - discount * x - exp(x) - (1 + discount) * bend;
  return aifa_quantiles(scores[1:atoms], knots, logs, 1 - discount);
}

// The log weights of a Pitman–Yor process, or of a Dirichlet process if the discount is 0.
vector exchangeable_log_weights(vector scores, real concentration, real discount) {
  if (!(concentration > 0)) reject("exchangeable: concentration is not positive: ", concentration);
  real log_mass = log(concentration);
  if (discount > 0) {
    real shape = concentration / (discount + concentration / 1e8);
    log_mass += aifa_log_gamma_variable(scores[rows(scores)], shape) - log(shape);
  }
  return log_softmax(aifa_log_hazards(scores, rows(scores) - 2, log_mass, discount, 0.0));
}

// The log probabilities of the features of a three-parameter beta process.
vector exchangeable_beta_log_sizes(vector scores, real mass, real concentration, real discount) {
  real tail = concentration + discount;
  if (!(mass > 0 && tail > 0)) reject("exchangeable: mass and concentration + discount must be positive");
  int atoms = rows(scores) - 1;
  vector[atoms] logs = aifa_log_hazards(scores, atoms, log(mass * tail), discount, tail) - log(tail);
  for (k in 1:atoms) {
    if (logs[k] > -25) logs[k] = log1m_exp(-exp(fmin(logs[k], 4.4)));
  }
  return logs;
}

// The log sizes of a generalised gamma process.
vector exchangeable_gamma_log_sizes(vector scores, real mass, real rate, real discount) {
  if (!(mass > 0 && rate > 0)) reject("exchangeable: mass and rate must be positive");
  return aifa_log_hazards(scores, rows(scores) - 1, log(mass * rate), discount, 0.0) - log(rate);
}
