//! Each format against files written out here by its specification, and against itself.

use std::path::PathBuf;

use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::waveform::{Kind, derive, network};

fn scratch(name: &str) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    (folder, path)
}

fn read_as(name: &str, bytes: impl AsRef<[u8]>) -> Result<Vec<Waves>> {
    let (_folder, path) = scratch(name);
    std::fs::write(&path, bytes).unwrap();
    read(&path)
}

fn random(kind: Kind, axis_name: &str, names: &[impl ToString], seed: u64) -> Waves {
    let is_complex = matches!(kind, Kind::Ac | Kind::SParameters);
    let names: Vec<String> = names.iter().map(ToString::to_string).collect();
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut waves = Waves::new(&Header { title: "t".into(), kind, axis_name: axis_name.into(), names, is_complex });
    for point in 0..if kind == Kind::OperatingPoint { 1 } else { 7 } {
        let mut number = || random.random_range(-1.0..1.0) * 10f64.powi(random.random_range(-20..20));
        let row = waves.signals.iter().flat_map(|signal| match signal.name.strip_prefix("z0_") {
            Some(port) => vec![50.0 + (seed % 2) as f64 * port.parse::<f64>().unwrap(), 0.0],
            None => (0..=usize::from(is_complex)).map(|_| number()).collect(),
        });
        waves.push(f64::from(point) / 3.0, &row.collect::<Vec<_>>());
    }
    waves
}

fn analyses() -> Vec<Waves> {
    let names = ["v(+5v)", "v(a,b)", "=cmd|\"x\";", "i(v1)"];
    let kinds =
        [(Kind::OperatingPoint, ""), (Kind::Transient, "time"), (Kind::Ac, "frequency"), (Kind::Dc, "v(v-sweep)")];
    kinds.into_iter().chain([kinds[1]]).zip(0..).map(|((kind, axis), seed)| random(kind, axis, &names, seed)).collect()
}

#[test]
fn raw_files_come_back_exactly() {
    let (_folder, path) = scratch("out.raw");
    write(&path, &analyses()).unwrap();
    assert_eq!(read(&path).unwrap(), analyses());
}

#[test]
fn csv_files_come_back_exactly_with_the_transient_under_the_given_name() {
    let (folder, path) = scratch("out.csv");
    let mut writer = Writer::with_comment(&path, "t", &Default::default()).unwrap();
    analyses().iter().for_each(|waves| writer.add(waves).unwrap());
    writer.commit().unwrap();
    for (name, waves) in ["out.op.csv", "out.csv", "out.ac.csv", "out.dc.csv", "out.tran2.csv"].iter().zip(analyses()) {
        assert_eq!(read(&folder.path().join(name)).unwrap(), [waves]);
    }
    assert!(std::fs::read_to_string(&path).unwrap().contains("\"'=cmd"));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 5);
}

#[test]
fn touchstone_files_come_back_exactly() {
    for (ports, seed) in [(1, 0), (2, 0), (2, 1), (3, 0), (5, 0), (5, 1)] {
        let (_folder, path) = scratch(&format!("out.s{ports}p"));
        let waves = random(Kind::SParameters, "frequency", &network::signal_names(ports), seed);
        write(&path, &[analyses().remove(0), waves.clone()]).unwrap();
        assert_eq!(Waves { title: "t".into(), ..read(&path).unwrap().remove(0) }, waves);
    }
}

#[test]
fn a_run_that_is_cut_short_has_its_true_count() {
    let (_folder, path) = scratch("out.raw");
    let mut writer = Writer::create(&path).unwrap();
    writer.begin(&analyses()[1].header()).unwrap();
    writer.push(1.0, &[0.0; 4]).unwrap();
    writer.commit().unwrap();
    assert_eq!(read(&path).unwrap()[0].axis, [1.0]);
}

#[test]
fn damaged_files_never_panic() {
    let mut random_bytes = ChaCha8Rng::seed_from_u64(1);
    let scattering = [random(Kind::SParameters, "frequency", &network::signal_names(2), 1)];
    for (name, waves) in [("a.raw", &analyses()[..3]), ("a.csv", &analyses()[2..3]), ("a.s2p", &scattering[..])] {
        let (_folder, path) = scratch(name);
        write(&path, waves).unwrap();
        let whole = std::fs::read(&path).unwrap();
        let refused = (0..300).filter(|_| {
            let mut bytes = whole[..random_bytes.random_range(1..=whole.len())].to_vec();
            let place = random_bytes.random_range(0..bytes.len());
            bytes[place] = b"\n,;\"#9 \0[\xff"[random_bytes.random_range(0..10)];
            read_as(name, bytes).is_err()
        });
        assert!(refused.count() > 200);
    }
}

const RAW_HEADER: &str = "Title: t\nPlotname: Transient Analysis\nFlags: real\nNo. Variables: 3\nNo. Points: 2\n\
    Variables:\n\t0\ttime\ttime\n\t1\tOUT\tvoltage\n\t2\tv1#branch\tcurrent\n";

fn assert_is_the_ramp(waves: &Waves) {
    assert_eq!((waves.kind, &waves.axis[..]), (Kind::Transient, &[0.0, 0.5][..]));
    assert_eq!(waves.real("v(out)"), Some(&[1.0, 1.25][..]));
}

#[test]
fn ascii_raw_files_are_read_and_absurd_counts_refused() {
    let text = format!("{RAW_HEADER}Values:\n 0\t0.0\n\t1.0\n\t2.0\n\n 1\t5e-1\n\t1.25\n\t3\n\n");
    let waves = read_as("a.raw", text.replace('\n', "\r\n")).unwrap();
    assert_is_the_ramp(&waves[0]);
    assert_eq!(waves[0].real("i(v1)"), Some(&[2.0, 3.0][..]));
    for form in ["Values", "Binary"] {
        let absurd = text.replace("Points: 2", "Points: 9000000000000000000").replace("Values", form);
        assert!(read_as("a.raw", absurd).unwrap_err().message().contains("cut short"));
    }
}

#[test]
fn ltspice_raw_files_are_read_in_either_order() {
    let (time, single) = (|at: f64| at.to_le_bytes().to_vec(), |value: f32| value.to_le_bytes().to_vec());
    let numbers = [time(0.0), single(1.0), single(2.0), time(-0.5), single(1.25), single(3.0)];
    for (flags, order) in [("real forward", [0, 1, 2, 3, 4, 5]), ("real forward FastAccess", [0, 3, 1, 4, 2, 5])] {
        let header = format!("{}Binary:\n", RAW_HEADER.replace("real", flags));
        let mut bytes: Vec<u8> = header.encode_utf16().flat_map(u16::to_le_bytes).collect();
        bytes.extend(order.iter().flat_map(|&k| &numbers[k]));
        assert_is_the_ramp(&read_as("a.raw", bytes).unwrap()[0]);
    }
}

#[test]
fn csv_is_read_as_people_save_it() {
    for text in [
        "time,v(out)\n0,1\n0.5,1.25",
        "Run 7, 2 volts\n\nTime;V(OUT);\n;;\n0;1;\n0,5;1,25;\n\n",
        "sep=,\n\"time\", \"v(out)\"\n\"0\",\"1\"\n\"0,5\",\"1,25\"\n",
        "# from a closed form\n# time v(out)\n0 1\n  5e-1   1.25\n",
        "time\tv(out)\ns\tV\n0\t1\n0,5\t1,25\n",
        "time v(out)\n0 1\n0,5 1,25\n",
        ",v(out),remark,time,notes\n,V,-,ms\n0,1,fine,0,\n1,1.25,,500,\n",
        "Time (ms),v(out) [V],v(a,b)\n0,1,0\n500,1.25,0\n",
        "time v(x) time v(out)\n0 7 0 1\n0.5 7 0.5 1.25\n",
    ] {
        assert_is_the_ramp(&read_as("a.csv", text).unwrap()[0]);
    }
}

#[test]
fn doubtful_csv_is_refused_with_its_line() {
    for (text, line, cause) in [
        ("time\tv(a)\n0\t1\n1\t1,250\n", 3, "decimals or thousands"),
        ("time;v(a)\n0;0,5\n1;1.250\n", 3, "has a point"),
        ("time,v(a)\n0,1\n0,5,1,25\n", 3, "has 4 values"),
        ("time,v(a),v(b)\n0,1,2\n1,2\n", 3, "has 2 values"),
        ("time,v(a)\n0,1\n1,x\n2,3\n", 3, "not a number"),
        ("time,v(a)\n1,1\n0,1\n", 3, "backwards"),
    ] {
        let refusal = read_as("a.csv", text).unwrap_err();
        assert!(refusal.message().contains(cause), "{refusal}");
        assert_eq!(refusal.location().unwrap().line, line);
    }
}

#[test]
fn every_touchstone_form_of_one_load_reads_alike() {
    // 50 + 50j Ω reflects (1 + 2j)/5.
    let (size, angle) = (0.2f64.sqrt(), 2f64.atan().to_degrees());
    for text in [
        "# MHz S RI R 50\n1000 0.2 0.4 ! a comment".to_owned(),
        format!("#\n1 {size} {angle}"),
        format!("# r 50 db khz\n1e6 {} {angle}", 20.0 * size.log10()),
        "# GHz Z RI R 50\n1 1 1".into(),
        "# GHz Y RI R 50\n1 0.5 -0.5".into(),
        "[Version] 2.0\n# GHz Z RI R 75\n[Number of Ports] 1\n[Reference]\n50\n[Network Data]\n1 50 50\n[End]".into(),
    ] {
        let waves = read_as("a.S1P", text).unwrap().remove(0);
        assert_eq!(waves.axis, [1e9]);
        assert!((derive(&waves, "s11").unwrap().at(0) - Complex64::new(0.2, 0.4)).norm() < 1e-12);
    }
}

#[test]
fn a_two_port_goes_by_columns_unless_it_says_otherwise() {
    let forward = |text: &str| derive(&read_as("a.s2p", text).unwrap()[0], "s_2_1").unwrap().at(0).re;
    assert_eq!(forward("# RI\n2 1 0 2 0 3 0 4 0\n1 0.7 0.6 60 0.3\n"), 2.0);
    assert_eq!(forward("[Version] 2.0\n# RI\n[Two-Port Data Order] 12_21\n2 1 0 2 0 3 0 4 0\n"), 3.0);
    assert_eq!(forward("[Version] 2.0\n# RI\n[Matrix Format] Upper\n2 1 0 2 0 4 0\n"), 2.0);
    assert!(read_as("a.s2p", "# RI\n1 1 0\n2 1 0\n3 1 0\n").is_err());
}
