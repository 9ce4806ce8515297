"""The events that make a follower's next switch due."""

import pytest

from driftrader.backtests.simulation.engines.following.switch_states import (
    Purchase,
    Rescale,
    SwitchState,
)


def review(state, new_weights=False, fill=None, is_switching=False):
    """Review a step whose `fill` is "market", "limit" or None."""
    return state.step_reviewed(
        has_new_weights=new_weights,
        has_fills=fill is not None,
        has_market_fill=fill == "market",
        is_switching=is_switching,
    )


def summary(state):
    return state.rescale, state.purchase, state.is_pending


@pytest.fixture
def state():
    return SwitchState()


@pytest.mark.parametrize("fill", [None, "limit", "market"])
def test_fills_alone_call_for_no_switch(state, fill):
    assert not review(state, fill=fill)
    assert summary(state) == (Rescale.NOT_NEEDED, Purchase.ON_TIME, False)


def test_new_weights_are_pending_until_the_switch_begins(state):
    assert review(state, new_weights=True)
    assert state.is_pending
    state.switch_begun(has_same_weights=False)
    assert summary(state) == (Rescale.NOT_NEEDED, Purchase.ON_TIME, False)


def test_weights_that_change_back_before_a_switch_are_forgotten(state):
    review(state, new_weights=True)
    assert not review(state)
    assert not state.is_pending


def test_a_deposit_waits_for_a_market_order_and_is_netted_with_it(state):
    state.deposit_made()
    assert not review(state)
    assert summary(state) == (Rescale.AWAITS_ORDER, Purchase.ON_TIME, False)
    assert review(state, fill="market")
    state.switch_begun(has_same_weights=True)
    assert summary(state) == (Rescale.NOT_NEEDED, Purchase.ON_TIME, False)


def test_after_a_limit_order_the_rescale_comes_a_step_later_despite_another_deposit(state):
    state.deposit_made()
    assert not review(state, fill="limit")
    state.deposit_made()
    assert summary(state) == (Rescale.DUE, Purchase.ON_TIME, True)
    assert review(state)


def test_a_deposit_does_not_interrupt_a_switch(state):
    state.deposit_made()
    assert not review(state, fill="market", is_switching=True)
    assert state.rescale is Rescale.AWAITS_ORDER


def test_a_purchase_that_was_put_off_is_sized_again_only_once(state):
    state.purchase_put_off()
    assert summary(state) == (Rescale.DUE, Purchase.PUT_OFF, False)
    assert review(state, is_switching=True)
    state.switch_begun(has_same_weights=True)
    state.purchase_put_off()
    assert not review(state, is_switching=True)
    assert summary(state) == (Rescale.NOT_NEEDED, Purchase.RESUMED, False)


def test_a_switch_to_other_weights_resumes_nothing(state):
    state.purchase_put_off()
    state.switch_begun(has_same_weights=False)
    assert state.purchase is Purchase.ON_TIME


def test_the_switch_after_a_resumed_one_may_be_put_off_again(state):
    state.purchase_put_off()
    state.switch_begun(has_same_weights=True)
    state.switch_begun(has_same_weights=True)
    state.purchase_put_off()
    assert summary(state) == (Rescale.DUE, Purchase.PUT_OFF, False)
