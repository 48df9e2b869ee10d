-- Student's t: the two-sided p-value, its log, its inverse, and Welch's test.
-- An invalid argument gives NaN, and an infinite one gives the limit.
-- Paste it anywhere: it needs no attribution, and has no warranty.
-- SPDX-License-Identifier: MIT-0
--
-- Made by pvbench 0.3.0: pvbench export portable:tol=1e-08 --lang postgresql
-- Measured on the Python source that this was generated from, against exact values:
--   t_pvalue         7 digits; the worst relative error in 2,189 cases is 4.9e-9
--   t_log_pvalue     7 digits; the worst relative error in 2,189 cases is 1.5e-8
--   t_critical_value 7 digits; the worst relative error in 438 cases is 1.1e-8
--   welch_pvalue     7 digits; the worst relative error in 400 cases is 4.2e-9
-- To measure it on your own toolchain, export it with --driver.

-- x * y, x / y for y > 0, and exp(x), with zero or infinity where PostgreSQL would raise an error.
CREATE OR REPLACE FUNCTION t_times(x float8, y float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$ BEGIN
  IF x = 0 OR y = 0 OR abs(x) = 1 THEN RETURN x * y; END IF;
  IF abs(x) < 1 THEN RETURN CASE WHEN abs(y) < 5e-324 / abs(x) THEN 0 ELSE x * y END; END IF;
  IF abs(y) <= 1 OR abs(y) < 1.7976931348623157e308 / abs(x) THEN RETURN x * y; END IF;
  RETURN sign(x) * sign(y) * 'Infinity';
END $$;
CREATE OR REPLACE FUNCTION t_over(x float8, y float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$ BEGIN
  IF y >= 1 THEN RETURN CASE WHEN abs(x) < 5e-324 * y THEN 0 ELSE x / y END; END IF;
  RETURN CASE WHEN abs(x) < 1.7976931348623157e308 * y THEN x / y ELSE x * 'Infinity' END;
END $$;
CREATE OR REPLACE FUNCTION t_exp(x float8) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN x < -745 THEN 0 ELSE exp(x) END;

-- ln(1 + x), which PostgreSQL lacks. The second part undoes the rounding of 1 + x.
CREATE OR REPLACE FUNCTION t_log1p(x float8) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ln(1 + x) - (1 + x - 1 - x) / (1 + x);

-- The density at t = 0: 1/sqrt(2 pi) times an asymptotic series in 1/df.
CREATE OR REPLACE FUNCTION t_peak_density(df float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE ratio float8 := 1; h float8; z float8; rest float8; series float8;
BEGIN
  -- Raise df to where the series is exact, by gamma(a + 1) = a gamma(a).
  WHILE df < 32 LOOP
    ratio := ratio * (df * (df + 2) / ((df + 1) * (df + 1)));
    df := df + 2;
  END LOOP;
  h := 1 / least(df, 1e20);
  z := h * h;
  rest := 1.0 / 20 - z * (17.0 / 112 - z * (31.0 / 36 - z * 691 / 88));
  series := 0.25 - z * (1.0 / 24 - z * rest);
  RETURN 0.3989422804014327 * sqrt(ratio) * t_exp(-h * series);
END $$;

-- The exponent (df/2) ln(1 + t^2/df), even if df or t^2 is infinite.
CREATE OR REPLACE FUNCTION t_decay(t float8, df float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE r float8;
BEGIN
  IF t <= 1e-9 * sqrt(df) THEN RETURN t_times(t, t_over(t, 2)); END IF;
  r := t_times(t_over(t, df), t);
  IF r > 1e300 THEN RETURN t_times(df, ln(t) - ln(df) / 2); END IF;
  RETURN t_times(df, t_log1p(r) / 2);
END $$;

-- The sum over n of (1-q)...(n-q) z^n / (n! (p+n)), given q z (DLMF 8.17.7).
CREATE OR REPLACE FUNCTION t_beta_series(p float8, z float8, qz float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE total float8 := 0; term float8 := 1; n float8 := 0;
BEGIN
  WHILE abs(term) > 1e-8 LOOP
    n := n + 1;
    term := term * (z - t_over(qz, n));
    total := total + term / (p + n);
  END LOOP;
  RETURN total;
END $$;

-- The continued fraction for 2F1(1/2, 1; df/2 + 1; -df w), where h = 1/df.
CREATE OR REPLACE FUNCTION t_tail_fraction(w float8, h float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE total float8 := 1; term float8 := 1; n float8 := 0; older float8 := 1; newer float8 := 1;
    lower float8; rise float8;
BEGIN
  -- Sum the steps between convergents, from their last two denominators.
  WHILE abs(term) > 1e-8 LOOP
    lower := 1 + 2 * n * h;
    rise := w * (n + 1) * (1 + n * h) / (lower * (lower + 2 * h)) * older;
    older := newer;
    newer := newer + rise;
    term := term * (-rise / newer);
    total := total + term;
    n := n + 1;
  END LOOP;
  RETURN total;
END $$;

-- The natural log of the two-sided p-value, even where p underflows.
CREATE OR REPLACE FUNCTION t_log_pvalue(t float8, df float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE r float8; series float8; a float8; centre float8; whole float8; part float8; w float8;
    front float8;
BEGIN
  IF t = 'NaN' OR df = 'NaN' OR df <= 0 THEN RETURN 'NaN'; END IF;
  t := abs(t);
  r := t_times(t_over(t, df), t);
  IF t < 2 AND r < 1 THEN
    -- Near the centre, sum the area between -t and t.
    series := t_beta_series(0.5, r / (1 + r), t_over(t_times(t, t), 2 + 2 * r));
    RETURN t_log1p(t_times(-t, t_peak_density(df) * (2 + series) / sqrt(1 + r)));
  END IF;
  IF df < 0.1 THEN
    -- p can be near 1 even in the tail, so every part is in proportion to df.
    a := t_over(df, 2);
    centre := t_exp((a - 0.5) * ln(2)) * (2 + t_beta_series(0.5, 0.5, t_over(a, 2)));
    whole := t_times(a, centre + t_beta_series(a, 0.5, 0.25));
    part := t_times(a, t_beta_series(a, 1 / (1 + r), 0.5 / (1 + r)));
    RETURN t_log1p(part) - t_log1p(whole) + a * ln(2) - t_decay(t, df);
  END IF;
  -- The caps here and in the density change no digit. They keep off underflow.
  w := 1 / least(t_times(t, t), 1e40);
  front := 2 * t_peak_density(df) * sqrt(w + 1 / df);
  RETURN ln(front * t_tail_fraction(w, 1 / df)) - t_decay(t, df);
END $$;

-- The two-sided p-value of t, for any positive df, whole or not.
CREATE OR REPLACE FUNCTION t_pvalue(t float8, df float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN t_exp(t_log_pvalue(t, df));
END $$;

-- The positive t whose two-sided p-value is alpha.
CREATE OR REPLACE FUNCTION t_critical_value(alpha float8, df float8)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE goal float8; depth float8; guess float8; t float8; log_p float8; slope float8; step float8;
BEGIN
  IF 'NaN' IN (df, alpha) OR NOT (df > 0 AND alpha BETWEEN 0 AND 1) THEN RETURN 'NaN'; END IF;
  IF alpha = 1 THEN RETURN 0; END IF;
  IF alpha = 0 OR t_log_pvalue(1.7976931348623157e308, df) > ln(alpha) THEN
    RETURN 'Infinity';
  END IF;
  -- Newton's method on ln(-ln p) against ln t, from where exp(-decay) is near alpha.
  goal := ln(alpha);
  depth := t_over(-goal, df);
  guess := depth + ln(-goal / (0.5 + depth)) / 2;
  t := t_exp(least(guess, 709));
  FOR i IN 1..30 LOOP
    log_p := t_log_pvalue(t, df);
    slope := 2 * t_peak_density(df) * t_exp(-t_decay(t, df) - log_p);
    step := -log_p * ln(goal / log_p) * sqrt(t_over(1 / t, t) + 1 / df) / slope;
    t := least(t_times(t, t_exp(step)), 1.7976931348623157e308);
    IF abs(step) < 1e-9 THEN EXIT; END IF;
  END LOOP;
  RETURN t;
END $$;

-- The two-sided p-value of Welch's test, from sample sds and each n at least 2.
CREATE OR REPLACE FUNCTION welch_pvalue(
  mean1 float8, sd1 float8, n1 float8, mean2 float8, sd2 float8, n2 float8
)
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE scale float8; shrink float8 := 1; gap float8; v1 float8; v2 float8; share1 float8;
    share2 float8; df float8;
BEGIN
  scale := greatest(sd1, sd2);
  IF 'NaN' IN (sd1, sd2, scale, n1, n2)
    OR NOT (sd1 >= 0 AND sd2 >= 0 AND scale > 0 AND n1 >= 2 AND n2 >= 2) THEN
    RETURN 'NaN';
  END IF;
  -- Work in units of the larger sd. Halve means whose difference could overflow.
  IF greatest(abs(mean1), abs(mean2)) > 1e300 THEN shrink := 0.5; END IF;
  gap := t_over(t_times(mean1, shrink) - t_times(mean2, shrink), scale);
  v1 := t_over(t_times(t_over(sd1, scale), t_over(sd1, scale)), n1);
  v2 := t_over(t_times(t_over(sd2, scale), t_over(sd2, scale)), n2);
  -- An infinite sd makes t zero, and an infinite n can make it infinite.
  IF scale = 'Infinity' OR gap = 0 THEN RETURN t_pvalue(gap, 1); END IF;
  IF v1 + v2 = 0 THEN RETURN t_pvalue(gap * 'Infinity', 1); END IF;
  share1 := v1 / (v1 + v2);
  share2 := v2 / (v1 + v2);
  df := t_over(1, t_over(t_times(share1, share1), n1 - 1)
    + t_over(t_times(share2, share2), n2 - 1));
  RETURN t_pvalue(t_over(gap, shrink * sqrt(v1 + v2)), df);
END $$;

-- Name this schema as the path to the helpers, so that other roles and a restore find them too.
DO $$ DECLARE signature text; BEGIN
  FOREACH signature IN ARRAY ARRAY[
    't_pvalue(float8, float8)',
    't_log_pvalue(float8, float8)',
    't_critical_value(float8, float8)',
    'welch_pvalue(float8, float8, float8, float8, float8, float8)'
  ] LOOP
    EXECUTE format('ALTER FUNCTION %1$I.%2$s SET search_path = %1$I, pg_temp',
      current_schema(), signature);
  END LOOP;
END $$;
