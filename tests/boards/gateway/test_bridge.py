from blocks import column, trace
from gebr_boards.gateway.bridge import SessionSeed


def test_the_session_depends_on_the_first_frames_time_and_on_every_bit_of_noise_before_it():
    def session(wait, noisy=None):
        clocks = [{"noise": at == noisy} for at in range(wait)]
        clocks += [{"has_frame": 1}, {"noise": 1}, {"has_frame": 1}, {}]
        seen = trace(SessionSeed(), clocks, "session", "is_steady")[wait:]
        assert column(seen, 1) == [0, 1, 1, 1] and len(set(seen[1:])) == 1
        return seen[-1][0]

    assert len({session(20), session(21), *(session(20, at) for at in range(3, 20))}) == 19
