"""The internals of Panel and Bokeh that the dashboard overrides are still the ones in use."""

import asyncio
import gc
import inspect
import weakref
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import AsyncMock, Mock

import numpy as np
import pytest
from bokeh.core.property.validation import validate
from bokeh.document import Document
from bokeh.server.connection import ServerConnection
from bokeh.server.urls import per_app_patterns
from bokeh.util.token import generate_jwt_token
from panel.custom import JSComponent
from panel.io.document import extra_socket_handlers, schedule_write_events
from panel.io.server import WSHandler
from panel.reactive import Reactive

from gflasso_dashboard.app import build_page
from gflasso_dashboard.components.widgets import Text, Widget
from gflasso_dashboard.plots.chart import render
from gflasso_dashboard.plots.elements import trait_bars
from gflasso_dashboard.serving.server import _close_visit, _Socket
from gflasso_dashboard.session.state import Session


def test_a_widget_changes_without_the_lookup_of_its_design(monkeypatch):
    def slow(*_events, doc):
        pytest.fail("Panel's own _update_properties ran")

    own, calls = Widget._update_properties, []
    monkeypatch.setattr(Reactive, "_update_properties", slow)
    monkeypatch.setattr(
        Widget, "_update_properties", lambda *a, **k: calls.append(1) or own(*a, **k)
    )
    text = Text("before")
    model = text.get_root(Document())
    text.value = "after"
    assert calls and model.data.value == "after"


def test_panel_still_delays_messages_by_the_setting_that_widgets_turn_off():
    assert JSComponent._debounce > 0 == Widget._debounce


def test_the_websocket_handler_is_still_listed_under_its_route():
    assert issubclass({route: handler for route, handler, *_ in per_app_patterns}["/ws"], WSHandler)


def test_panels_busy_flag_does_not_keep_a_page_alive():
    session = Session()
    page = weakref.ref(build_page(session))
    session.close()
    del session
    gc.collect()
    assert page() is None


def test_a_change_queued_while_another_is_being_sent_reaches_the_page(monkeypatch):
    document, sent = Document(), []
    connection = Mock(_socket=object())
    connection.protocol.create = lambda _kind, events: events

    async def write(events):
        sent.extend(events)
        if events == ["Computing"]:
            schedule_write_events(document, [connection], ["the answer"])

    async def visit():
        schedule_write_events(document, [connection], ["Computing"])
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(others)

    monkeypatch.setitem(extra_socket_handlers, object, lambda _connection, msg: [write(msg)])
    with ThreadPoolExecutor(1) as pool:  # Playwright may be running a loop on this thread
        pool.submit(asyncio.run, visit()).result()
    assert sent == ["Computing", "the answer"]


def test_a_message_for_a_visit_that_has_ended_is_dropped():
    assert inspect.iscoroutinefunction(WSHandler._handle)
    socket = _Socket.__new__(_Socket)
    socket.connection = ServerConnection(None, socket, None, Mock())
    socket.handler = AsyncMock()
    asyncio.run(socket._handle("before"))
    socket.connection.detach_session()
    asyncio.run(socket._handle("after"))
    assert [call.args[0] for call in socket.handler.handle.await_args_list] == ["before"]


@pytest.mark.parametrize("ping_failed", [False, True])
def test_a_closed_tab_ends_its_visit_even_if_a_ping_found_it_first(monkeypatch, ping_failed):
    monkeypatch.setattr("gflasso_dashboard.serving.server.IOLoop", loop := Mock())
    other, own = (Mock(id=name, connection_count=0) for name in ("other", "own"))
    socket = _Socket.__new__(_Socket)
    socket.close_code, socket.close_reason, socket._token = 1001, "", generate_jwt_token("own")
    socket.application, socket.application_context = Mock(), Mock(sessions=[other, own])
    socket.connection = ServerConnection(None, socket, None, own)
    if ping_failed:
        socket.connection.detach_session()
    socket.on_close()
    loop.current().add_callback.assert_called_once_with(_close_visit, own)
    assert socket.application.client_lost.called != ping_failed


def test_rendering_a_chart_leaves_validation_on_for_the_pages_that_are_being_sent(monkeypatch):
    bars = trait_bars, ["a", "b"], np.array([0.1, 0.2])
    render(*bars)  # importing HoloViews defines models, which switches it too
    own, asked = validate.__init__, []
    monkeypatch.setattr(validate, "__init__", lambda self, on: asked.append(on) or own(self, on))
    assert render(*bars).renderers[0].data_source.data["r2"].tolist() == [0.1, 0.2]
    assert asked == []
