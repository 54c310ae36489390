//! The ways in which tools call ngspice.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::common::{Folder, assert_near, finish};

const DIVIDER: &str = "t\nv1 a 0 2\nr1 a b 1k tc1=0.01\nr2 b 0 1k\n";

#[test]
fn a_deck_may_come_through_standard_input() {
    let folder = Folder::with(&[("a.sp", &format!("{DIVIDER}.op\n.end"))]);
    for arguments in ["", "-b"] {
        assert_eq!(
            finish(folder.command(arguments).stdin(File::open(folder.path("a.sp")).unwrap())).value("v(b)"),
            1.0
        );
    }
    assert!(folder.run("-b").err.contains("standard input is empty") && folder.run("-v").out.contains("ngspice-46"));
}

#[test]
fn the_server_mode_streams_a_raw_file() {
    let folder = Folder::with(&[("a.sp", &format!("{DIVIDER}.dc v1 0 2 1\n.end")), ("bad.sp", "t\nr1 a\n.op")]);
    let output = folder.command("-s").stdin(File::open(folder.path("a.sp")).unwrap()).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(
        text.starts_with("Circuit: t\n\nDoing analysis at TEMP = 27.0") && text.contains("No. of Data Columns : 4\n"),
        "{text}"
    );
    assert!(output.stderr.ends_with(b" 3\n") && output.stderr.starts_with(b"@@@ "));
    let last: Vec<f64> = output.stdout[output.stdout.len() - 32..]
        .chunks(8)
        .map(|bytes| f64::from_le_bytes(bytes.try_into().unwrap()))
        .collect();
    assert_eq!(last, [2.0, 2.0, 1.0, -1e-3]);
    assert!(folder.run("-s bad.sp").err.contains("run simulation(s) aborted"));
}

#[test]
fn spiceinit_is_read_only_where_ngspice_would_be_called() {
    let deck = format!("{DIVIDER}.param k=-2\nv2 p 0 {{k**3}}\n.op\n.end");
    let folder = Folder::with(&[("a.sp", &deck), (".spiceinit", "set ngbehavior=hsa\noption temp=127\n")]);
    for (arguments, half, power) in [("-b a.sp", 2.0 / 3.0, -8.0), ("-b -n a.sp", 1.0, 8.0), ("run a.sp", 1.0, 8.0)] {
        let done = folder.run(arguments);
        assert_near(done.value("v(b)"), half, 1e-6);
        assert_eq!(done.value("v(p)"), power);
    }
}

#[test]
fn autorun_and_variables_come_before_the_script() {
    let folder = Folder::with(&[("a.sp", &format!("{DIVIDER}.op\n.control\necho $curplot $corner\n.endc"))]);
    assert_eq!(folder.run("-a -D corner=ff a.sp").out, "op1 ff\n");
}

#[test]
fn the_exit_status_is_ngspices() {
    let cases = [
        ("op", [0, 0]),
        ("op\nquit 3", [3, 3]),
        ("echo idle", [1, 0]),
        ("echo idle\nquit", [0, 0]),
        ("dc v1 0 1 1 r9 0 1 1\nop", [0, 0]),
        ("alter i1=1\nop", [1, 2]),
    ];
    for (lines, statuses) in cases {
        let folder = Folder::with(&[("a.sp", &format!("{DIVIDER}i1 0 c 0\nc1 c 0 1p\n.control\n{lines}\n.endc"))]);
        assert_eq!(["-b a.sp", "run a.sp"].map(|arguments| folder.run(arguments).status), statuses, "{lines}");
    }
}

#[cfg(unix)]
#[test]
fn an_endless_loop_stops_on_an_interrupt() {
    let folder = Folder::with(&[("a.sp", &format!("{DIVIDER}.control\necho started\nrepeat\nend\n.endc"))]);
    let mut child = folder.command("-b a.sp").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(2));
}
