//! Verilog-A devices, from the library in `tests/osdi`.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use crate::common::{Done, Folder, assert_near, finish};

const THERMAL: f64 = 8.617333262e-5 * 300.15;
const DIODE: &str = "i1 0 a 1m ac 1\nn1 a 0 d\n.model d junction\n.op\n.measure op drop find v(a)\n";

fn compiled(name: &str, variables: &[(&str, &str)]) -> PathBuf {
    let (source, output) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/osdi/library.rs"),
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(name),
    );
    let mut rustc = std::process::Command::new("rustc");
    let done = finish(
        rustc
            .args(["--edition=2024", "--crate-type=cdylib", "-o"])
            .arg(&output)
            .arg(source)
            .envs(variables.iter().copied()),
    );
    assert_eq!(done.status, 0, "{}", done.err);
    output
}

static LIBRARY: LazyLock<Vec<u8>> = LazyLock::new(|| std::fs::read(compiled("own.osdi", &[])).unwrap());

fn folder(body: &str) -> Folder {
    let folder = Folder::with(&[("a.sp", &format!("t\n{body}\n"))]);
    folder.write("own.osdi", &LIBRARY);
    folder
}

fn run(body: &str) -> Done {
    folder(body).run("run a.sp --osdi own.osdi --stats")
}

#[test]
fn a_diode_has_its_size_its_resistance_and_its_temperature() {
    let drop = |size: f64, thermal: f64| thermal * (1e-3 / (size * 1e-14)).ln();
    assert_near(run(DIODE).value("drop"), drop(1.0, THERMAL), 1e-5);
    assert_near(run(&DIODE.replace("0 d\n", "0 d area=2 m=3\n")).value("drop"), drop(6.0, THERMAL), 1e-5);
    assert_near(run(&DIODE.replace("junction", "JUNCTION rs=100")).value("drop"), drop(1.0, THERMAL) + 0.1, 1e-5);
    assert_near(run(&DIODE.replace("0 d\n", "0 d dtemp=300.15\n")).value("drop"), drop(1.0, 2.0 * THERMAL), 1e-5);
    assert_near(run(&DIODE.replace("n1 a 0 d", "x1 a 0 junction is=1e-13")).value("drop"), drop(10.0, THERMAL), 1e-5);
}

#[test]
fn a_junction_is_limited_on_its_way_to_a_hard_drive() {
    let done = run("v1 in 0 100\nr1 in a 1\nn1 a 0 d\n.model d junction\n.op\n.measure op drop find v(a)");
    let drop = done.value("drop");
    assert_near(drop, THERMAL * ((100.0 - drop) / 1e-14).ln(), 1e-4);
    assert!(
        done.out
            .lines()
            .any(|line| line.strip_prefix("iterations: ").is_some_and(|count| count.parse::<u32>().unwrap() < 20)),
        "{}",
        done.out
    );
}

#[test]
fn small_signals_noise_and_variables_follow_from_the_bias() {
    let ohms = THERMAL / 1e-3;
    let done = run(&format!(
        "{}.ac lin 1 1k 1k\n.noise v(a) i1 lin 2 100 200\n.measure ac z find vm(a) at=1k\n.measure op gd find @n1[gd]\n.measure noise n find onoise at=100",
        DIODE.replace("junction", "junction c=10u kf=1e-16")
    ));
    let impedance = |hertz: f64| ohms / (std::f64::consts::TAU * hertz * ohms * 1e-5).hypot(1.0);
    assert_near(done.value("gd"), 1.0 / ohms, 1e-3);
    assert_near(done.value("z"), impedance(1e3), 1e-3);
    assert_near(done.value("n"), impedance(100.0) * f64::sqrt(2.0 * 1.602176634e-22 + 1e-21), 1e-3);
}

#[test]
fn a_transistors_inner_nodes_are_no_unknowns_and_change_no_result() {
    let chain: String = (0..40)
        .map(|k| format!("mp{k} n{0} n{k} vdd vdd p nfin=2\nmn{k} n{0} n{k} 0 0 n\nc{k} n{0} 0 2f\n", k + 1))
        .collect();
    let deck = format!(
        ".model n nmos level=72 k=1m rs=1 c=1f\n.model p pmos level=72 k=0.5m rs=1 c=1f\nvdd vdd 0 1\nvin n0 0 pwl(0 0 50p 1) ac 1\n{chain}.tran 1p 1n\n.measure tran t when v(n40)=0.5\n"
    );
    let (folded, whole) = (run(&deck), run(&format!("{deck}.ac lin 1 1k 1k")));
    assert!(
        folded.out.contains("\nunknowns: 40\n") && whole.out.contains("\nunknowns: 200\n"),
        "{}{}",
        folded.out,
        whole.out
    );
    assert_near(folded.value("t"), whole.value("t"), 1e-3);
    // k·(Vgs − Vt − I·rs)² = I
    let done =
        run(".model n nmos level=72 k=1m rs=500\nvd d 0 3\nvg g 0 1.8\nm1 d g 0 0 n\n.op\n.measure op i find i(vd)");
    assert_near(done.value("i"), -1e-3, 1e-5);
}

#[test]
fn what_a_module_objects_to_comes_with_the_decks_line() {
    for (body, status, words) in [
        (DIODE.replace("junction", "junction is=-1"), 2, ["a.sp:4", "`is` = -1 is outside the range"]),
        (DIODE.replace("junction", "junction rs=1g"), 0, ["a.sp:4", "says: rs is huge"]),
        (DIODE.replace("junction", "junction iss=1"), 0, ["a.sp:4", "unknown parameters"]),
        (DIODE.replace("junction", "psp103va"), 2, ["--osdi", "the loaded modules are junction"]),
        (DIODE.replace("a 0 d", "a 0 0 d"), 2, ["a.sp:3", "has 2 terminals"]),
        (DIODE.replace("a 0 d", "a 0 d w=1"), 2, ["a.sp:3", "does not take `w`"]),
        (DIODE.replace("i1 0 a 1m", "v1 0 a 60"), 0, ["a.sp:4", "says: beyond breakdown"]),
        (
            "v1 d 0 1\nm1 d d 0 0 n\n.model n nmos level=72 version=105 capmod=0\n.op".into(),
            0,
            ["BSIM-CMG 105", "version 111"],
        ),
        ("v1 c 0 1\nq1 c c 0 n\n.model n npn level=9\n.op".into(), 2, ["VBIC", "--osdi"]),
    ] {
        let done = run(&body);
        assert!(done.status == status && words.iter().all(|word| done.err.contains(word)), "{body}\n{}", done.err);
    }
}

#[test]
fn a_file_that_is_no_library_of_ours_is_an_error() {
    let folder = folder(DIODE);
    folder.write("short.osdi", &LIBRARY[..LIBRARY.len() / 2]);
    folder.write("future.osdi", &std::fs::read(compiled("future.osdi", &[("FROM_THE_FUTURE", "1")])).unwrap());
    let cut = cfg!(target_os = "linux").then_some(("short.osdi", "cut short"));
    for (file, cause) in [("a.sp", "is no OSDI library"), ("future.osdi", "version 0.9"), ("none.osdi", "cannot read")]
        .into_iter()
        .chain(cut)
    {
        let done = folder.run(&format!("run a.sp --osdi {file}"));
        assert!(done.status == 2 && done.err.contains(cause) && done.err.contains(file), "{}", done.err);
    }
    assert!(folder.run("run a.sp --osdi own.osdi --measures own.osdi").err.contains("will not be overwritten"));
}

#[test]
fn a_deck_loads_native_code_only_with_leave() {
    for (statement, start_up) in
        [(".control\nrun\npre_osdi own.osdi\n.endc", ""), (".hdl own.osdi", ""), ("", "osdi own.osdi")]
    {
        let folder = folder(&format!("{DIODE}{statement}"));
        folder.write(".spiceinit", start_up.as_bytes());
        let refused = finish(folder.command("-b a.sp").env_remove("HEAVISIDE_ALLOW_NATIVE"));
        assert!(
            refused.status != 0 && refused.err.contains("own.osdi") && refused.err.contains("--allow-native"),
            "{}",
            refused.err
        );
        for allowed in
            [folder.run("-b a.sp --allow-native"), finish(folder.command("-b a.sp").env("HEAVISIDE_ALLOW_NATIVE", "1"))]
        {
            assert_near(allowed.value("drop"), THERMAL * 1e11f64.ln(), 1e-5);
        }
    }
}

#[cfg(unix)]
#[test]
fn a_source_is_compiled_once_for_each_content() {
    use std::os::unix::fs::PermissionsExt;
    let folder = folder(&format!("{DIODE}.hdl 'my model.va'"));
    folder.write("my model.va", b"`include \"body.inc\"");
    folder.write("bin/openvaf-r", b"#!/bin/sh\necho >> calls\n/bin/cp own.osdi \"$5\"\n");
    std::fs::set_permissions(folder.path("bin/openvaf-r"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let with = |path: &str| {
        finish(
            folder
                .command("run a.sp --allow-native")
                .env("PATH", folder.path(path))
                .env("XDG_CACHE_HOME", folder.path("cache")),
        )
    };
    assert!(with("nothing").err.contains("needs the compiler OpenVAF"));
    for (body, calls) in [("one", 1), ("one", 1), ("two", 2)] {
        folder.write("body.inc", body.as_bytes());
        assert_near(with("bin").value("drop"), THERMAL * 1e11f64.ln(), 1e-5);
        assert_eq!(folder.read("calls").len(), calls);
    }
}
