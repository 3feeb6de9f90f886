from threadpoolctl import threadpool_info, threadpool_limits

from turbine_dag.early_warning import normal_behaviour
from turbine_dag.early_warning.regression import fit_slopes


def test_the_fit_uses_one_thread_since_more_would_spin_on_a_busy_machine(simulated, monkeypatch):
    threads = set()

    def watched_fit(months):
        threads.update(pool["num_threads"] for pool in threadpool_info())
        return fit_slopes(months)

    monkeypatch.setattr(normal_behaviour, "fit_slopes", watched_fit)
    scada = simulated(1, 35, 0, [])[0].select("turbine", "time", "power_kw", "wind_speed_ms")
    with threadpool_limits(2):
        normal_behaviour.fit_normal_behaviour(scada)
    assert threads == {1}
