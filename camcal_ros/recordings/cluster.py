"""Hands recordings to an existing Dask cluster, one a task. Only paths and summaries cross the network."""

from collections.abc import Iterator, Sequence

from camcal_ros.common.errors import CamcalError, require
from camcal_ros.recordings.job import Job, Outcome
from camcal_ros.recordings.rectifying import run_job

_CONNECT_TIMEOUT_S = 10


def run_on_cluster(jobs: Sequence[Job], address: str) -> Iterator[Outcome]:
    """Yields outcomes as they come. The jobs' paths must be absolute, and the same on every worker."""
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise CamcalError(f"Cannot reach a Dask scheduler at {address} ({error}). Check the address.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S * 3)
        except (TimeoutError, distributed.TimeoutError):
            raise CamcalError(f"The cluster at {address} has no workers. Start some: dask worker {address}") from None
        tasks = {client.submit(run_job, job, pure=False): job for job in jobs}
        for task in distributed.as_completed(tasks):
            try:
                yield task.result()
            except Exception as error:  # a worker died, or cannot import us
                yield Outcome(
                    tasks[task], error=f"The worker failed ({error!r}). Each needs camcal_ros[bags] installed."
                )
