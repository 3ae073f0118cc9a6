"""One single-threaded worker process for each core."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import cv2


def work_pool(workers: int | None = None) -> ProcessPoolExecutor:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # The workers inherit these.
    return ProcessPoolExecutor(workers or len(os.sched_getaffinity(0)), multiprocessing.get_context("spawn"), _start)


def _start() -> None:
    cv2.setNumThreads(1)
