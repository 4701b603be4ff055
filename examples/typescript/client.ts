import createClient from "openapi-fetch";
import type { paths } from "./calibrant.js";

const calibrant = createClient<paths>({ baseUrl: process.env.CALIBRANT_URL ?? "http://localhost:8000" });

const { data, error } = await calibrant.POST("/test/calibration", {
  body: { scores: [0.1, 0.2, 0.3], responses: [true, true, true], alpha: 0.01 },
});
if (error) throw new Error(error.detail);
if (typeof data === "string") throw new Error("This is a plot, which was not asked for.");
console.log(`Kuiper ${data.kuiper.statistic.toFixed(1)}, reject: ${data.reject}`);

const refused = await calibrant.GET("/quantile/kuiper", { params: { query: { sf: 2 } } });
console.log(`Refused field: ${refused.error?.errors?.[0].field}`);
