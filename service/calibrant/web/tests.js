// The tests on offer and their fields. A field with `prefers` picks columns, and guesses by their content.

const NUMERIC = ["probability", "number", "binary"];
const weights = { name: "weights", label: "Weights", prefers: [], optional: true };
const alpha = { name: "alpha", label: "Level (alpha)", value: "0.05" };
const tolerance = { name: "tolerance", label: "Tolerance", placeholder: "0" };
const positiveLabel = { name: "positive_label", label: "Outcome that counts, if text", placeholder: "e.g. churned" };

const FITTED = {
  norm: "loc,scale",
  uniform: "loc,scale",
  logistic: "loc,scale",
  laplace: "loc,scale",
  t: "df,loc,scale",
  expon: "scale",
  gamma: "a,scale",
  lognorm: "s,scale",
  weibull_min: "c,scale",
  chi2: "df",
  beta: "a,b",
};

export const TESTS = {
  calibration: {
    title: "Calibration: do the probabilities come true?",
    fields: [
      { name: "scores", label: "Predicted probability", prefers: ["probability"] },
      { name: "responses", label: "Outcome", prefers: ["binary", "text"] },
      { name: "groups", label: "Groups", prefers: [], optional: true },
      weights,
      positiveLabel,
      tolerance,
      alpha,
    ],
  },
  subpopulation: {
    title: "Subpopulation: does a group fare as everyone does at the same score?",
    fields: [
      { name: "scores", label: "Score or covariate", prefers: NUMERIC },
      { name: "responses", label: "Outcome", prefers: ["binary", "number"] },
      { name: "groups", label: "Groups", prefers: ["text", "binary"] },
      { name: "member_value", label: "Only this group", placeholder: "every group" },
      weights,
      positiveLabel,
      tolerance,
      alpha,
    ],
    complete(query) {
      if (!query.has("member_value")) return;
      query.set("members", query.get("groups"));
      query.delete("groups");
    },
  },
  multiclass: {
    title: "Multiclass: is a classifier of several classes calibrated?",
    fields: [
      { name: "probabilities", label: "Probabilities, a column per class", prefers: ["probability"], several: true },
      { name: "labels", label: "True class: one column of labels, or a 0/1 column per class", prefers: ["binary"], several: true },
      { name: "classes", label: "The columns' labels, in order", placeholder: "e.g. win,draw,loss" },
      weights,
      alpha,
    ],
  },
  "calibration/summary": {
    title: "Calibration from a summary that the SQL query made",
    fields: [tolerance, alpha],
  },
  "two-sample": {
    title: "Drift: do two samples come from one law?",
    hasReference: true,
    fields: [
      { name: "sample", label: "Sample", prefers: NUMERIC },
      { name: "reference", label: "Reference", prefers: NUMERIC },
      alpha,
    ],
  },
  projective: {
    title: "Drift in several columns at once",
    hasReference: true,
    fields: [
      { name: "sample", label: "Sample", prefers: ["probability", "number"], several: true },
      { name: "reference", label: "Reference; with none, the standard normal law", prefers: ["probability", "number"], several: true },
      alpha,
    ],
  },
  "goodness-of-fit": {
    title: "Goodness of fit: does a column follow a named law?",
    fields: [
      { name: "sample", label: "Sample", prefers: NUMERIC },
      { name: "distribution", label: "Law, fitted to the sample", choices: Object.keys(FITTED) },
      alpha,
    ],
    complete: (query) => query.set("estimate", FITTED[query.get("distribution")]),
  },
  independence: {
    title: "Independence: are x and y unrelated?",
    fields: [
      { name: "x", label: "x", prefers: [], several: true },
      { name: "y", label: "y", prefers: [], several: true },
      alpha,
    ],
  },
};
