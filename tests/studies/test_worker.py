import rslab
from scipy import sparse

from moegf.studies.scenarios.worker import limit_rslab_threads


def test_rslab_keeps_to_the_threads_that_a_worker_is_given(monkeypatch):
    monkeypatch.setattr(rslab, "analyze", rslab.analyze)  # to be put back afterwards
    matrix = sparse.identity(4, format="csc")
    for count in (3, 1):
        monkeypatch.setenv("OMP_NUM_THREADS", str(count))
        limit_rslab_threads()
        factors = rslab.analyze(matrix, path="ldlt").factor(matrix.data)
        assert factors.diagnostics()["threads"] == count
