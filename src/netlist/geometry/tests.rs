use std::path::Path;

use super::*;

const WIRE: &str = "a wire\n.Units MM\n.default z = 0 w=2 rho=2e-5\nN1 x=0 y=0\n* a comment\nN2 x=10\n+ y=0\n\
    E1 N1 n2 h=1 nwinc=3\n.equiv far n2\n.external n1 far feed\n.freq fmin=1e3 fmax=1e7 ndec=0.5\n.end\n";

#[test]
fn units_defaults_and_aliases_apply() {
    let geometry = parse(Path::new("a.inp"), WIRE).unwrap();
    let section = geometry.segments[0].section;
    assert_eq!(geometry.nodes[1], Vector([0.01, 0.0, 0.0]));
    assert_eq!((section.width, section.height, section.across_width.count), (2e-3, 1e-3, 3));
    assert!((section.conductivity - 5e7).abs() < 1.0);
    assert_eq!((geometry.ports[0].nodes, geometry.ports[0].name.as_str()), ([0, 1], "feed"));
    assert_eq!(geometry.frequencies, [1e3, 1e5, 1e7]);
}

#[test]
fn faults_are_named_on_their_line() {
    for (old, new, line, cause) in [
        ("x=10", "x=0", 8, "has no length"),
        ("MM", "furlong", 2, "takes one of"),
        ("h=1", "h=-1", 8, "above zero"),
        ("h=1", "h=1 wx=1", 8, "right angles"),
        ("nwinc", "nwink", 8, "does not take `nwink`"),
        ("+ y=0", "+ y=1O", 7, "not a number"),
        ("N1 n2", "N1 n3", 8, "no node named `n3`"),
        ("* a comment", "g1 file=NONE contact rect (0,0,0)", 5, "no contact `rect` with 3"),
        ("ndec=0.5", "ndec=1e9", 11, "at most"),
    ] {
        let fault = parse(Path::new("a.inp"), &WIRE.replace(old, new)).unwrap_err();
        assert!(fault.message().contains(cause), "{fault}");
        assert_eq!(fault.location().unwrap().line, line, "{fault}");
    }
}

#[test]
fn a_file_cut_short_anywhere_is_refused() {
    assert!((0..WIRE.len() - 1).all(|length| parse(Path::new("a.inp"), &WIRE[..length]).is_err()));
}
