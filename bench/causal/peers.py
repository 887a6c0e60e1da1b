"""Runs a peer on each job read from standard input, and prints its edges and processor time as JSON."""

import json
import sys
import time

import numpy as np


def pcmci_plus(rows, job):
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    search = PCMCI(DataFrame(rows), ParCorr(), verbosity=0)
    graph = search.run_pcmciplus(tau_max=job["lags"], pc_alpha=0.01)["graph"]
    types = {"-->": "-->", "o-o": "---", "x-x": "<->"}
    return [
        (a, b, types[mark], lag)
        for (a, b, lag), mark in np.ndenumerate(graph)
        if mark == "-->" or (mark in types and a < b)
    ]


def causal_learn_pc(rows, job):
    graph = pc(rows, alpha=0.01, indep_test="fisherz", stable=True, show_progress=False).G.graph
    return [(a, b, "---", 0) for (a, b), mark in np.ndenumerate(graph) if mark != 0 and a < b]


jobs = json.load(sys.stdin)
if sys.argv[1] == "pc":
    # Imported here, so that loading it is not timed.
    from causallearn.search.ConstraintBased.PC import pc

results = []
for job in jobs:
    rows = np.array(job["rows"])
    start = time.process_time()
    links = (causal_learn_pc if sys.argv[1] == "pc" else pcmci_plus)(rows, job)
    seconds = time.process_time() - start
    edges = [{"from": f"X{a + 1}", "to": f"X{b + 1}", "type": kind, "lag": lag} for a, b, kind, lag in links]
    results.append({"edges": edges, "seconds": seconds})
json.dump(results, sys.stdout)
