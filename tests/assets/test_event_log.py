import queue

import dagster as dg
import pytest


@pytest.mark.slow
def test_the_ui_hears_of_each_event_while_the_run_keeps_its_log_open(tmp_path):
    from turbine_dag.assets.event_log import QuickEventLog

    def entry(message):
        return dg.EventLogEntry(None, 20, message, run_id="a-run", timestamp=0.0)

    run, ui, heard = QuickEventLog(str(tmp_path)), QuickEventLog(str(tmp_path)), queue.Queue()
    run.store_event(entry("first"))
    cursor = ui.get_records_for_run("a-run").cursor
    ui.watch("a-run", cursor, lambda event, _: heard.put(event.user_message))
    try:
        for message in "second", "third":
            run.store_event(entry(message))
            assert heard.get(timeout=30) == message
    finally:
        ui.dispose()
