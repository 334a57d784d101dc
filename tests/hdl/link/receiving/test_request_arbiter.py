from blocks import column, flow
from gebr_hdl.link.receiving.layouts import Opcode
from gebr_hdl.link.receiving.request_arbiter import RequestArbiter
from inputs.delivering import NUMBERS, each_link


@each_link
def test_the_arbiter_numbers_requests_and_opens_the_window_at_zero_only_near_the_start(link):
    places, last = link.places, {"lane": link.interleave - 1, "place": link.k - 1}
    restarts = [{"opcode": Opcode.RESTART, "first": first} for first in (places - 1, places)]
    inputs = {"frame": restarts, "rebuilt": [last | {"first": NUMBERS - 1}]}
    requests = flow(RequestArbiter(link), inputs, ("request",))["request"]
    rebuilt = (link.k * link.interleave - 2) % NUMBERS
    assert column(requests, "number") == [rebuilt, places - 1, 2 * places - 1]
    assert column(requests, "is_from_start") == [0, 1, 0]
