WITH complete AS (
  SELECT CAST(score AS DOUBLE) AS s, CAST(response AS DOUBLE) AS r, CAST(weight AS DOUBLE) AS w
  FROM predictions
  WHERE score IS NOT NULL AND response IS NOT NULL AND weight > 0
)
SELECT
  CASE WHEN s <= 0.5 THEN CEIL(1024 * SQRT(SQRT(2 * s)))
       ELSE 2049 - CEIL(1024 * SQRT(SQRT(2 * (1 - s)))) END AS cell,
  COUNT(*) AS rows,
  SUM(w) AS weight,
  SUM(w * r) AS weighted_response,
  SUM(w * s) AS weighted_score,
  SUM(w * w * s * (1 - s)) AS variance,
  SUM(w * w * w * s * (1 - s)) AS third_moment
FROM complete
GROUP BY 1
