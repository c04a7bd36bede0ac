import math
import pickle
from random import Random
from statistics import correlation, fmean, pstdev

import pytest

from agent._core.profiles.geometry import turn_rad
from radio import Channel, Station
from radio._emulation import NoiseMeter

HOME = Station(0, 0, 0)
OTHERS = [Station(i, 50, 0) for i in range(1, 3001)]


def frames(channel):
    path, rng = channel.path(OTHERS[0], HOME), Random(0)
    return [channel.hear(path, 20, rng) for _ in OTHERS]


def bearing_errors_deg(channel):
    true_rad = Channel().bearing_rad(OTHERS[0], HOME)
    return [math.degrees(turn_rad(true_rad, channel.bearing_rad(s, HOME))) for s in OTHERS]


def test_shadowing_lasts_and_is_the_same_both_ways():
    losses = [Channel(shadowing_db=4).loss_db(other, HOME) for other in OTHERS]
    assert losses == [Channel(shadowing_db=4).loss_db(HOME, other) for other in OTHERS]
    assert (fmean(losses), pstdev(losses)) == pytest.approx((90, 4), abs=0.2)
    assert Channel(shadowing_db=4, seed=1).loss_db(OTHERS[0], HOME) != losses[0]


def test_fading_loss_and_whole_decibels_act_on_each_frame():
    heard = [
        rssi for rssi, _ in filter(None, frames(Channel(fading_db=3, loss=0.2, whole_db=True)))
    ]
    assert len(heard) / len(OTHERS) == pytest.approx(0.8, abs=0.02)
    assert (fmean(heard), pstdev(heard)) == pytest.approx((-70, 3), abs=0.2)
    assert all(rssi == round(rssi) for rssi in heard)


def test_bearing_error_lasts_and_has_outliers():
    sigma_rad = math.radians(5)
    assert pstdev(bearing_errors_deg(Channel(bearing_error_rad=sigma_rad))) == pytest.approx(
        5, 0.05
    )
    errors = bearing_errors_deg(Channel(bearing_error_rad=sigma_rad, bearing_outliers=0.2))
    # 55 % of draws with a sigma of 25 degrees lie beyond 15, where the others are clipped.
    assert fmean(abs(error) > 15.01 for error in errors) == pytest.approx(0.11, abs=0.02)
    assert len({bearing for _, bearing in frames(Channel(bearing_error_rad=sigma_rad))}) == 1


def test_bearing_noise_is_new_in_each_frame():
    true_rad = Channel().bearing_rad(OTHERS[0], HOME)
    errors = [turn_rad(true_rad, bearing) for _, bearing in frames(Channel(bearing_noise_rad=0.1))]
    assert pstdev(errors) == pytest.approx(0.1, 0.05)


def test_unequal_radios_make_one_way_links():
    channel, far = Channel(unequal_db=6), [Station(i, 200 + i, 0) for i in range(1, 200)]
    directions = {(bool(channel.path(HOME, s)), bool(channel.path(s, HOME))) for s in far}
    assert {(True, False), (True, True)} <= directions


def test_a_measured_link_has_its_delivery_ratio_and_one_direction():
    channel = Channel(measured={(1, 0): (-80, 0.5)})
    heard = list(filter(None, frames(channel)))
    assert len(heard) / len(OTHERS) == pytest.approx(0.5, abs=0.03)
    assert heard[0][0] == -80
    assert channel.path(HOME, OTHERS[0]) is None


def test_drift_keeps_its_sigma_and_forgets_in_its_time():
    channel = Channel(drift_db=4, drift_time_s=100)
    now, soon, later, never = (
        [channel.drift_at_db(0, other.address, now_s) for other in OTHERS]
        for now_s in (0, 1, 100, 200)
    )
    assert [pstdev(each) for each in (now, later)] == pytest.approx([4, 4], abs=0.2)
    correlations = [correlation(now, each) for each in (soon, later, never)]
    assert correlations == pytest.approx([1, 0.32, 0], abs=0.06)
    assert max(map(abs, now + later)) == channel.deepest_drift_db


def test_drift_depends_only_on_seed_pair_and_time():
    used, times_s = Channel(drift_db=4), [1.8e9, 5.0, 700.0, 6.0]
    drifts_db = [used.drift_at_db(1, 2, now_s) for now_s in times_s]
    assert drifts_db == [Channel(drift_db=4).drift_at_db(2, 1, now_s) for now_s in times_s]
    assert Channel(drift_db=4, seed=1).drift_at_db(1, 2, 5.0) not in drifts_db


def test_noise_raises_what_a_receiver_needs_and_is_not_stated():
    channel = Channel(noise_db=8, noise_at={1: 15})
    named, *drawn = (channel.need_dbm(HOME, o) - Channel().need_dbm(HOME, o) for o in OTHERS)
    assert named == pytest.approx(15)
    assert (min(drawn), fmean(drawn), max(drawn)) == pytest.approx((0, 4, 8), abs=0.15)
    unequal = Channel(noise_db=8, unequal_db=6)
    assert {unequal.capabilities(address).sensitivity_dbm for address in range(20)} == {-100}


def test_a_meter_reads_as_coarsely_as_a_lora_chip():
    meter = NoiseMeter(Channel(whole_db=True, noise_at={1: 2.8}), 1)
    floors_dbm, snrs_db = zip(
        *((meter.floor_dbm(), meter.snr_db(-93)) for _ in OTHERS), strict=True
    )
    assert set(floors_dbm) == {-90, -89}
    assert (fmean(floors_dbm), fmean(snrs_db)) == pytest.approx((-89.7, -3.3), abs=0.05)
    assert {snr_db % 0.25 for snr_db in snrs_db} == {0}
    assert meter.snr_db(-40) == 10


def test_a_channel_that_has_been_used_can_be_pickled():
    channel = Channel(seed=3, shadowing_db=4, unequal_db=3)
    path = channel.path(OTHERS[0], HOME)
    assert pickle.loads(pickle.dumps(channel)).path(OTHERS[0], HOME) == path
