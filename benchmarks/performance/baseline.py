"""What a team would write instead: a plain FastAPI route around MAPIE."""

import numpy as np
from fastapi import FastAPI
from mapie.metrics.calibration import kolmogorov_smirnov_p_value, kuiper_p_value
from pydantic import BaseModel

app = FastAPI()


class Forecasts(BaseModel):
    scores: list[float]
    responses: list[float]


def p_values(scores: np.ndarray, responses: np.ndarray) -> dict[str, float]:
    return {
        "kuiper": float(kuiper_p_value(responses, scores)),
        "ks": float(kolmogorov_smirnov_p_value(responses, scores)),
    }


@app.get("/health")
async def health() -> dict[str, str]:
    return {}


@app.post("/test/calibration")
def calibration(forecasts: Forecasts) -> dict[str, float]:
    return p_values(np.array(forecasts.scores), np.array(forecasts.responses))
