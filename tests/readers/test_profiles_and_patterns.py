import numpy as np
import pytest
from pytest import approx

from tropolink.errors import InputError, TropolinkWarning
from tropolink.readers.options import FileOptions
from tropolink.readers.patterns import read_pattern
from tropolink.readers.profiles import read_profile

pytestmark = pytest.mark.filterwarnings("error")


def test_a_profile_is_in_metres_from_its_first_point(write):
    profile = read_profile(write("Distance (mi),Elevation (ft)\n2,1000\n1,100\n"))
    assert profile.distance_m == approx([0, 1609.344])
    assert profile.height_m == approx([30.48, 304.8])
    assert profile.cover_m.tolist() == [0, 0]


def test_a_void_inside_a_profile_is_bridged_aloud(write):
    with pytest.warns(TropolinkWarning, match="no height.*line 3"):
        profile = read_profile(write("d_km,h_m\n0,5\n1,-32768\n2,7\n"))
    assert profile.distance_m.tolist() == [0, 2000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("d_km,h_m\n0,\n1,5\n2,7\n", "line 2: this end of the path has no height"),
        ("d_km,h_m\n,4\n1,5\n2,7\n", "line 2: this height has no distance"),
        ("d_km,h_m\n0,4\n1,5\n1,7\n", "line 4: this distance has another height on line 3"),
        ("d_km,h_m\n0,4\n", "two rows or more"),
        ("d_km,h_m\n0,4\n1,14000\n", "line 3: 'h_m' is '14000', outside -500 to 9000"),
        ("d_km,h\n0,4\n1,5\n", r"metres or feet.*files\.height_unit"),
        ("d,h_m\n0,4\n1,5\n", r"names no unit.*distance_km.*files\.columns"),
        ("0,4\n1,5\n", "no column is named distance_km"),
    ],
)
def test_faults_of_a_profile(write, text, message):
    with pytest.raises(InputError, match=message):
        read_profile(write(text))


def test_columns_can_be_renamed(write):
    options = FileOptions(columns={"Strecke": "distance_km", "Höhe": "height_m"})
    assert read_profile(write("STRECKE;Höhe\n0;4\n1,5;7\n"), options).distance_m[1] == 1500


def test_real_profiles_read_as_numpy_reads_them(data):
    paths = sorted(data.glob("*/profiles/*.csv"))
    assert len(paths) > 20
    for path in paths:
        rows, profile = np.loadtxt(path, delimiter=",", skiprows=1), read_profile(path)
        np.testing.assert_allclose(profile.distance_m, 1000 * rows[:, 0])
        np.testing.assert_array_equal(profile.height_m, rows[:, 1])
        np.testing.assert_array_equal(profile.cover_m, rows[:, 2] if rows.shape[1] == 4 else 0)


@pytest.mark.parametrize(("first", "last"), [(0, 180), (-180, 180), (0, 360), (-180, 0)])
def test_any_cut_of_a_gaussian_beam_gives_its_width(write, first, last):
    angle_deg = np.arange(first * 10, last * 10 + 1) / 10
    off_axis_deg = np.abs((angle_deg + 180) % 360 - 180)
    gain_dbi = np.maximum(35 - 12.04 * (off_axis_deg / 3) ** 2, -10)
    rows = "".join(f"{angle},{gain}\n" for angle, gain in zip(angle_deg, gain_dbi, strict=True))
    pattern = read_pattern(write("angle,gain\n" + rows))
    assert pattern.gain_dbi == approx(35)
    assert np.degrees(pattern.beamwidth_rad) == approx(3, abs=0.005)
    assert (pattern.off_axis_rad[-1], pattern.relative_db[-1]) == approx((np.pi, -45))


def test_the_sides_of_a_cut_are_averaged_in_power(write):
    pattern = read_pattern(write("angle_deg,gain_db\n-5,-30\n0,0\n5,-20\n"))
    assert 10 ** (pattern.relative_db / 10) == approx([1, 0.0055])


@pytest.mark.parametrize(
    ("header", "peak", "gain_dbi"),
    [("gain_db", 0, None), ("gain_db", 30, 30), ("gain_dbi", 0, 0), ("gain_dbd", 10, 12.15)],
)
def test_gain_or_only_shape(write, header, peak, gain_dbi):
    pattern = read_pattern(write(f"angle_deg,{header}\n0,{peak}\n20,{peak - 30}\n"))
    assert pattern.gain_dbi == approx(gain_dbi)


def test_a_pattern_that_ends_high_is_flagged(write):
    with pytest.warns(TropolinkWarning, match="only 12.0 dB down"):
        read_pattern(write("angle_deg,gain_db\n0,0\n1,-3\n2,-12\n"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0\n1,3\n10,30", "line 4: the gain is highest at 10 degrees"),
        ("89,10\n90,40\n91,10", "highest at 90 degrees"),
        ("0,1\n1,0.5\n2,0.06", "before its gain has fallen by 3 dB"),
        ("0,40\n0.005,37\n3.14,-10", "radians"),
    ],
)
def test_faults_of_a_pattern(write, rows, message):
    with pytest.raises(InputError, match=message):
        read_pattern(write("angle,gain\n" + rows))
