"""From what the caller names as a cluster to a Dask client."""

import contextlib
import logging
import signal
import threading
from collections.abc import Iterator
from typing import Any

from bqpbb.cluster import tuning
from bqpbb.errors import InputError

_LOOPBACK = "127.0.0.1"
_NO_MONITORING = {  # Monitoring feeds only a dashboard, and takes its time from the workers' cores.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "500ms",
}


@contextlib.contextmanager
def connected(cluster: Any, local_workers: int) -> Iterator[Any]:
    """Yield a client. This closes what it has opened, and leaves the caller's own client as it is."""
    if cluster is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask; install bqpbb with the extra [cluster]") from None
    with contextlib.ExitStack() as opened:
        if cluster == "local":
            cluster = opened.enter_context(_local_cluster(distributed, local_workers)).scheduler_address
        if isinstance(cluster, str):
            try:
                client = distributed.Client(cluster, timeout=tuning.CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach a Dask scheduler at {cluster}: {str(error).splitlines()[0]}") from None
            cluster = opened.enter_context(contextlib.closing(client))
        if not isinstance(cluster, distributed.Client) or cluster.asynchronous:
            raise InputError(
                f"cluster must be a distributed.Client, an address or 'local', not {type(cluster).__name__}"
            )
        if cluster.status != "running":
            raise InputError(f"the Dask client is {cluster.status}")
        yield cluster


def _local_cluster(distributed: Any, workers: int) -> Any:
    import dask.config

    with _children_ignoring_ctrl_c(), dask.config.set(_NO_MONITORING):
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            silence_logs=logging.ERROR,
        )


@contextlib.contextmanager
def _children_ignoring_ctrl_c() -> Iterator[None]:
    """A terminal sends it to the workers too, but they should hand in their work first."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
