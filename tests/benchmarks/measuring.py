import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def timed(do, repeats=3):
    """The best time, which leaves out compiling, and the result."""
    times = []
    for _ in range(repeats):
        # BLAS threads spin for a while after their work, and would be charged to what comes next.
        time.sleep(0.3)
        start, result = time.perf_counter(), do()
        times.append(time.perf_counter() - start)
    return min(times), result


def compare(label, ours, baseline, repeats=3):
    (fast, result), (slow, plain) = timed(ours, repeats), timed(baseline, max(repeats - 1, 1))
    print(f"{label}: {fast:.3f} s, baseline {slow:.3f} s, {slow / fast:.1f}× faster", flush=True)
    return result, plain


def _with_peak(do, arguments):
    result = do(*arguments)
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return result, int(status["VmHWM"].split()[0]) * 1024 / 1e9


def alone(do, *arguments):
    """The result from a process of its own, and that process's peak memory in GB. Linux only."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, do, arguments).result()
