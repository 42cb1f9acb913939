"""Running the files of a folder on a Dask cluster. Dask is an optional extra."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any

from starfathom.core.scale.folders import Mapper
from starfathom.core.support.errors import InputError

_PATIENCE = 10  # s, for a scheduler to answer
log = logging.getLogger("starfathom")


@contextmanager
def cluster(scheduler: Any) -> Iterator[Mapper]:
    """`scheduler` is an address, or a `distributed.Client`, which is then left open."""
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'starfathom[dask]'") from None

    def mapper(function: Callable[..., Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        ours = version("starfathom")
        futures = client.map(_run, items, function=function, wanted=ours, pure=False)
        places = {future.key: place for place, future in enumerate(futures)}
        pending = distributed.as_completed(futures, loop=client.loop)
        stack.callback(_cancel, client, futures)
        try:
            for future in pending:
                yield places[future.key], future.result()
        except distributed.KilledWorker:
            raise InputError(
                "One file ended every worker that tried it, perhaps for lack of memory. "
                "Repeat the run to resume."
            ) from None
        except (CancelledError, distributed.comm.CommClosedError):
            raise InputError("The scheduler was lost. Repeat the run to resume.") from None
        except ImportError as error:
            raise InputError(f"Starfathom must be installed on every worker: {error}.") from None

    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            # Dask logs a lost scheduler with tracebacks, and our own error says all there is.
            noisy = logging.getLogger("distributed.client")
            stack.callback(noisy.setLevel, noisy.level)
            noisy.setLevel(logging.CRITICAL + 1)
            client = stack.enter_context(_connected(distributed, scheduler))
        if not client.nthreads():
            log.warning("The scheduler has no workers yet. Waiting for one.")
        yield mapper


def _connected(distributed: Any, address: Any) -> Any:
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster
        raise InputError(
            f"A scheduler is an address such as tcp://127.0.0.1:8786, not {address!r}."
        )
    try:
        return distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None


def _cancel(client: Any, futures: list[Any]) -> None:
    if client.status == "running":
        client.cancel([future for future in futures if not future.done()])


def _run(item: Any, function: Callable[..., Any], wanted: str) -> Any:
    if (found := version("starfathom")) != wanted:
        raise InputError(f"A worker has Starfathom {found}, and this is {wanted}.")
    return function(item)
