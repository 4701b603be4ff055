"""Monitors."""

from functools import partial

from calibrant.api.operation import route
from calibrant.api.schemas.monitors import HistoryRequest, MonitorRequest, Named, ObservationsRequest, PeriodRequest
from calibrant.api.service import Service
from calibrant.monitors.results import HistoryStep, MonitorResult, NoData, Receipt


def _version(request: PeriodRequest, service: Service) -> str:
    return service.monitors.version(request.name if isinstance(request, Named) else None, request.period())


write = partial(route, tag="Monitors", lane="monitors", is_cached=False)
poll = partial(route, "GET", tag="Monitors", lane="monitors", version=_version)


@write("POST", "/monitors/{name}/observations")
def add_observations(request: ObservationsRequest, service: Service) -> Receipt:
    """Add observations to a monitor.

    Creates the monitor if need be. Only sums per hour and score cell are kept. The batch is stored whole or not at
    all, and acknowledged once it is durable.
    """
    return service.monitors.observe(
        request.name,
        request.scores,
        request.responses,
        request.weights,
        request.timestamps,
        request.missing,
        request.idempotency_key,
    )


@poll("/monitors")
def list_monitors(request: PeriodRequest, service: Service) -> list[MonitorResult | NoData]:
    """List the monitors, each with its calibration result."""
    return service.monitors.read(None, request.period(), request.options(service.settings))


@poll("/monitors/{name}", has_plot=True)
def get_monitor(request: MonitorRequest, service: Service) -> MonitorResult | NoData:
    """How is this model doing?

    The calibration result over whole hours; `from` and `to` in the reply are the bounds really used.
    """
    return service.monitors.read(request.name, request.period(), request.options(service.settings))[0]


@poll("/monitors/{name}/history", has_plot=True)
def get_monitor_history(request: HistoryRequest, service: Service) -> list[HistoryStep]:
    """A monitor's result for each step of time.

    A flat list that a dashboard plots as it comes. Each step is tested by itself, with no adjustment for their number.
    """
    return service.monitors.history(request.name, request.period(), request.step, request.options(service.settings))


@write("DELETE", "/monitors/{name}")
def delete_monitor(request: Named, service: Service) -> None:
    """Remove a monitor and all its data."""
    service.monitors.remove(request.name)
