"""Flight's store and the ground's bookkeeping, joined by a link that loses whatever it likes."""

from hypothesis import given
from hypothesis import strategies as st

from flight.interface.dictionary.navigation import Advisory, Level
from flight.interface.dictionary.system import Beacon
from flight.shell.link.store import AdvisoryStore
from groundsim.station.delivery import Delivery


def raise_one(store, limit=1000):
    advisory = Advisory(0.0, store.latest + 1, 1, Level.WATCH, "")
    return advisory, store.add(advisory, limit)


def poll(store, delivery):
    have = store.place(*delivery.place())
    store.acknowledge(have)
    resume_after, advisories = store.after(have)
    delivery.follow(Beacon(0.0, 0, 0, store.series, resume_after, store.latest, 0, 1, "", ""))
    return advisories


@given(st.lists(st.tuples(st.sampled_from(["raise", "poll"]), st.integers(0, 255)), max_size=60))
def test_each_advisory_is_passed_on_once_and_in_order_whatever_is_lost(happenings):
    store, delivery, heard = AdvisoryStore(), Delivery(None), []
    poll(store, delivery)
    for what, losses in [*happenings, ("poll", 0)]:
        sent = [raise_one(store)[0]] if what == "raise" else poll(store, delivery)
        arrived = [each for index, each in enumerate(sent) if not losses >> index & 1]
        heard += [each.number for each in arrived if delivery.is_next(each)]
        delivery.all_taken()
    assert heard == list(range(1, store.latest + 1))


def test_a_full_store_drops_the_oldest_and_both_ends_say_so():
    store, delivery = AdvisoryStore(), Delivery(None)
    poll(store, delivery)
    assert [raise_one(store, limit=3)[1] for _ in range(5)] == [True, True, True, False, False]
    assert [each.number for each in poll(store, delivery) if delivery.is_next(each)] == [3, 4, 5]
    assert delivery.missed == 2
