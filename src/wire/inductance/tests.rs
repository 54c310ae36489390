//! Extraction against closed forms, and against a direct solution of the filament equations.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use faer::Mat;
use faer::linalg::solvers::Solve;
use num_complex::Complex64;

use super::bar::skin_depth;
use super::lines::{Line, neumann};
use super::*;
use crate::netlist::geometry::{Vector, parse};

fn geometry(body: &str) -> Geometry {
    parse(Path::new("test.inp"), &format!("title\n.default z=0\n{body}\n.end")).unwrap()
}

fn conductors(geometry: &Geometry) -> Vec<Conductor> {
    geometry.segments.iter().map(|segment| Conductor::new(segment, &geometry.nodes).unwrap()).collect()
}

/// The partial inductances of two bars along x, in units of µ0/4π.
fn two_bars(length: f64, section: &str, [x, y]: [f64; 2], second: &str) -> Mat<f64> {
    let nodes = format!("n1 x=0 y=0\nn2 x={length} y=0\nn3 x={x} y={y}\nn4 x={} y={y}", x + length);
    let body = format!("{nodes}\ne1 n1 n2 {section}\ne2 n3 n4 {section} {second}\n.external n1 n2");
    partial::matrix(&conductors(&geometry(&body)), Method::Filament) * faer::Scale(1e7)
}

#[track_caller]
fn assert_close(got: f64, want: f64, tolerance: f64) {
    assert!((got / want - 1.0).abs() < tolerance, "{got} is not {want}");
}

#[test]
fn a_cube_a_sheet_and_a_needle_have_their_closed_forms() {
    let (root2, root3) = (2f64.sqrt(), 3f64.sqrt());
    let cube = 0.4 * (1.0 + root2 - 2.0 * root3) - 2.0 * PI / 3.0 + 2.0 * ((1.0 + root2) * (2.0 + root3)).ln();
    assert_close(two_bars(1.0, "w=1 h=1", [0.0, 5.0], "")[(0, 0)], cube, 1e-6);
    let sheet = 4.0 * 1f64.asinh() - 4.0 * (root2 - 1.0) / 3.0;
    assert_close(two_bars(1.0, "w=1 h=1e-8", [0.0, 5.0], "")[(0, 0)], sheet, 1e-6);
    // Maxwell's geometric mean distance of a square from itself.
    let log_distance = (2f64.ln() + PI) / 3.0 - 25.0 / 12.0;
    assert_close(two_bars(1e7, "w=1 h=1", [0.0, 5.0], "")[(0, 0)], 2e7 * (2e7f64.ln() - log_distance - 1.0), 1e-6);
}

#[test]
fn touching_bars_add_up_to_the_whole_and_distant_ones_act_as_points() {
    let whole = |length, section| two_bars(length, section, [0.0, 9.0], "")[(0, 0)];
    let in_a_row = two_bars(3.0, "w=1 h=1e-3", [3.0, 0.0], "");
    assert_close(in_a_row.sum(), whole(6.0, "w=1 h=1e-3"), 1e-6);
    let side_by_side = two_bars(3.0, "w=1 h=1e-3", [0.0, 1.0], "");
    assert_close(side_by_side.sum() / 4.0, whole(3.0, "w=2 h=1e-3"), 1e-6);
    assert_close(two_bars(1.0, "w=1e-3 h=1e-4", [3e5, 4e5], "")[(0, 1)], 2e-6, 1e-6);
}

#[test]
fn a_slight_twist_changes_little_and_a_quarter_turn_swaps_width_and_height() {
    for place in [[0.0, 1.5], [4.0, 0.0], [2.0, 30.0]] {
        let straight = two_bars(4.0, "w=1 h=0.3 nwinc=3 nhinc=2", place, "");
        assert!((two_bars(4.0, "w=1 h=0.3 nwinc=3 nhinc=2", place, "wy=1 wz=1e-5") - &straight).norm_max() < 4e-3);
        let turned = two_bars(4.0, "w=1 h=0.3 nwinc=3 nhinc=2", place, "wz=1 w=0.3 h=1 nwinc=2 nhinc=3");
        // The turned bar's first filaments run across what was the width, from the other side.
        assert_close(turned[(0, 6)], straight[(0, 10)], 1e-9);
        assert_close(turned[(0, 11)], straight[(0, 7)], 1e-9);
    }
}

#[test]
fn lines_at_any_angle_agree_with_a_fine_sum() {
    let a = Line { center: Vector::default(), direction: Vector([1.0, 0.0, 0.0]), length: 2.0 };
    for direction in [[1.0, 1.0, 0.0], [-1.0, 0.3, 2.0], [1.0, 2e-6, 1e-6], [-1.0, 1e-3, 0.0], [1.0, 0.0, 0.0]] {
        for center in [[0.3, 1.0, 0.5], [3.0, 0.0, 0.0], [25.0, -20.0, 3.0], [90.0, 1.0, 0.0]] {
            let b = Line { center: Vector(center), direction: Vector(direction).unit(), length: 1.0 };
            let point =
                |line: &Line, k: i32| line.center + line.direction * (line.length * (f64::from(k) - 199.5) / 400.0);
            let sum: f64 = (0..160_000).map(|k| (point(&a, k / 400) - point(&b, k % 400)).length().recip()).sum();
            assert_close(neumann(&a, &b, 0.0), sum * 2.0 / 160_000.0, 1e-5);
        }
    }
    // Grover's form for two equal lines that meet at 60°: 4·l·atanh(l/(l + r)), with r = l.
    let direction = Vector([0.5, 0.75f64.sqrt(), 0.0]);
    let b = Line { center: Vector([-1.0, 0.0, 0.0]) + direction, direction, length: 2.0 };
    assert_close(neumann(&a, &b, 0.0), 8.0 * 0.5f64.atanh(), 1e-12);
}

#[test]
fn a_polygon_of_many_sides_is_a_ring() {
    let corner = |k: i32| (TAU * f64::from(k) / 90.0).sin_cos();
    let nodes: String = (0..=90).map(|k| format!("n{k} x={} y={}\n", corner(k).0, corner(k).1)).collect();
    let segments: String = (0..90).map(|k| format!("e{k} n{k} n{} w=0.01 h=0.01\n", k + 1)).collect();
    let ring = geometry(&format!("{nodes}{segments}.external n0 n90"));
    // Grover's self term has (µ0/2π)·(w + h)/3 for a bar's ends, which centre lines do not take back at a joint.
    for (method, joints) in [(Method::Filament, 0.0), (Method::Grover, 90.0 * 2e-7 * 0.02 / 3.0)] {
        let henries = extract(&ring, method, 0.0).unwrap().impedance.inductance[(0, 0)];
        assert_close(henries, 4e-7 * PI * ((8.0f64 / 0.004_470_5).ln() - 2.0) + joints, 2e-3);
    }
}

const PAIR: &str = ".units um\nn1 x=0 y=0\nn2 x=500 y=0\nn3 x=0 y=12\nn4 x=400 y=30\n\
    .default w=10 h=4 nwinc=9 nhinc=5\ne1 n1 n2\ne2 n4 n3\n.external n1 n2\n.external n4 n3";

#[test]
fn the_modes_give_what_the_filament_equations_do() {
    let pair = geometry(PAIR);
    let bars = conductors(&pair);
    let ohms: Vec<f64> = bars.iter().flat_map(Conductor::resistances).collect();
    let henries = partial::matrix(&bars, Method::Filament);
    let full = extract(&pair, Method::Filament, 1e11).unwrap().impedance;
    let simple = full.simplified(1e11);
    assert!(simple.modes.len() <= 16, "{} modes", simple.modes.len());
    for frequency in [1e3, 3e7, 1e9, 7e9, 1e11] {
        let entry = |i: usize, j: usize| Complex64::new(f64::from(i == j) * ohms[i], TAU * frequency * henries[(i, j)]);
        let feeds = Mat::from_fn(90, 2, |filament, port| Complex64::from(f64::from(filament / 45 == port)));
        let admittance = feeds.transpose() * Mat::from_fn(90, 90, entry).partial_piv_lu().solve(&feeds);
        let want = admittance.partial_piv_lu().solve(Mat::<Complex64>::identity(2, 2));
        for (model, tolerance) in [(&full, 1e-6), (&simple, 1.5e-3)] {
            let got = model.at(frequency);
            for place in [(0, 0), (0, 1), (1, 1)] {
                let error = got[place] - want[place];
                assert!(error.re.abs() < tolerance * want[(0, 0)].re && error.im.abs() < tolerance * want[(0, 0)].im);
            }
        }
    }
}

#[test]
fn a_wide_strip_over_its_return_has_the_skin_effect_of_a_slab() {
    // Per square, each plate has Z = (k/σ)·coth(k·h) with k = (1 + j)/δ.
    let body = ".units um\nn1 x=0 y=0\nn2 x=1e6 y=0\nn3 x=0 y=0 z=4.5\nn4 x=1e6 y=0 z=4.5\n\
        .default w=1e4 h=4 nhinc=21 rh=1.3\ne1 n1 n2\ne2 n3 n4\n.equiv n2 n4\n.external n1 n3";
    let impedance = extract(&geometry(body), Method::Filament, 4e9).unwrap().impedance;
    for frequency in [1e8, 1e9, 4e9] {
        let k = Complex64::new(1.0, 1.0) / skin_depth(5.8e7, frequency);
        let want =
            100.0 * (2.0 * k / 5.8e7 / (k * 4e-6).tanh() + Complex64::new(0.0, TAU * frequency * 4e-7 * PI * 0.5e-6));
        assert_close(impedance.at(frequency)[(0, 0)].re, want.re, 0.01);
        assert_close(impedance.at(frequency)[(0, 0)].im, want.im, 0.01);
    }
}

#[test]
fn a_plane_is_a_grid_of_resistors_less_its_holes() {
    let ohms = |hole: &str| {
        let plane = "g1 x1=0 y1=0 z1=0 x2=2 y2=0 z2=0 x3=2 y3=2 z3=0 thick=1 sigma=1 seg1=2 seg2=2";
        let body = format!("{plane} na (0,0,0) nb (1.9,2.1,0) {hole}\n.external na nb");
        extract(&geometry(&body), Method::Filament, 0.0).unwrap().impedance.resistance[(0, 0)]
    };
    assert_close(ohms(""), 1.5, 1e-12);
    assert_close(ohms("hole circle (1,1,0,0.4)"), 2.0, 1e-12);
    assert_close(ohms("hole rect (1,1,0,2,0,0)"), 4.0, 1e-12);
}

#[test]
fn bad_geometry_is_refused_and_grovers_range_is_watched() {
    let refusal = |body: String| extract(&geometry(&body), Method::Filament, 1e9).err().unwrap().to_string();
    assert!(
        refusal(PAIR.replace("external n4", "external n1"))
            .starts_with("test.inp:12: the port from `n1` to `n3` has no")
    );
    assert!(refusal(PAIR.replace("e1 n1 n2", "e1 n1 n2\n.equiv n1 n2")).contains("is shorted"));
    assert!(refusal(PAIR.replace("nwinc=9", "nwinc=1e15")).contains("the limit is 20000"));
    assert!(refusal(PAIR.replace("nwinc=9", "nwinc=99")).contains("smaller than"));
    let warnings = |body: &str, frequency| extract(&geometry(body), Method::Grover, frequency).unwrap().warnings;
    assert!(warnings(PAIR, 1e6).is_empty());
    assert!(warnings(PAIR, 1e10)[0].message().contains("skin depth"));
    assert!(warnings(&PAIR.replace("x=500", "x=13"), 1e6)[0].message().contains("`e1` is shorter"));
}

#[test]
fn spirals_close_in_by_their_pitch() {
    let corners = shapes::spiral([10.0, 8.0], 1.0, 1.625, 4).unwrap();
    let lengths: Vec<f64> = corners.windows(2).map(|ends| ((ends[1] - ends[0]).length() * 1e9).round() / 1e9).collect();
    assert_eq!(lengths, [10.0, 8.0, 10.0, 7.0, 9.0, 6.0, 4.0]);
    assert!(shapes::spiral([10.0, 8.0], 1.0, 9.0, 8).unwrap_err().message().contains("room for only"));
}
