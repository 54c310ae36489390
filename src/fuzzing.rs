//! The ways in for `cargo fuzz`, which alone compiles this file. An error is fine; a panic or a hang is a fault.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::mpsc::channel;
use std::time::Duration;

use crate::circuit::Options;
use crate::device::buffer::model::{Choice, Model};
use crate::files::decode;
use crate::netlist::geometry;
use crate::study::nets::{Drive, time_net};
use crate::study::placement::Placement;
use crate::wire::inductance::{Method, extract};
use crate::{Deck, Dialect, Settings, runner, waveform};

/// A deck may rightly run for hours, so it is interrupted as a user would.
const PATIENCE: Duration = Duration::from_millis(30);
/// A deck with one of these may write a file, anywhere.
const WRITERS: [&str; 8] = ["rlgcfile", "wr", "plot", "hardcopy", "dspf", "run", ">", "$"];

/// Gives `bytes` to the parser of that name, and what it accepts to the next stage.
pub fn feed(parser: &str, bytes: &[u8]) {
    let file = |extension: &str| -> PathBuf {
        let path = std::env::temp_dir().join(format!("heaviside-fuzz-{}.{extension}", std::process::id()));
        std::fs::write(&path, bytes).map(|()| path).expect("a scratch file")
    };
    let waves = |extension: &str| {
        waveform::read(&file(extension)).map(|read| _ = waveform::compare(&read[0], &read[0], 0.01, 0.0))
    };
    _ = match parser {
        "deck" => deck(&decode(bytes.into())),
        "parasitics" => crate::circuit::read_parasitics(&file("spef"), Default::default()).and_then(|read| {
            let options = Options::usual()?;
            read.nets.iter().try_for_each(|net| time_net(net, Drive::default(), &options).map(drop))
        }),
        "geometry" => geometry::parse(Path::new("a.inp"), &decode(bytes.into())).and_then(|read| {
            if read.segments.len() < 30 { extract(&read, Method::Grover, 1e6).map(drop) } else { Ok(()) }
        }),
        "vectors" => {
            let number = |word: &str| word.parse().map_err(|_| crate::Error::new("not a number"));
            crate::netlist::vectors::Vectors::parse(Path::new("a.vec"), &decode(bytes.into()), &number).map(drop)
        }
        "raw" => waves("raw"),
        "csv" => waves("csv")
            .and(Placement::read(&file("csv"), 1e-6, None).map(drop))
            .and(runner::merge(&[file("csv")]).map(drop)),
        "touchstone" => waves(["s1p", "s2p", "s3p", "ts"][bytes.len() % 4]),
        "ibis" => crate::netlist::ibis::Ibis::parse(Path::new("a.ibs"), &decode(bytes.into())).and_then(|file| {
            let choice = Choice { column: bytes.len() % 3, capacitance_column: 0, waveforms: [bytes.len() % 4; 2] };
            Model::read(&file, "a", choice).map(drop)
        }),
        _ => panic!("there is no parser `{parser}`"),
    }
    .map_err(|error| error.to_string());
}

fn deck(text: &str) -> crate::Result<()> {
    let lower = text.to_lowercase();
    if WRITERS.iter().any(|word| lower.contains(word))
        && (lower.contains("dspf")
            || lower.contains("rlgcfile")
            || lower.contains(".control")
            || lower.contains("ng_script"))
    {
        return Ok(());
    }
    let deck = Deck::parse(text, if text.len() % 2 == 0 { Dialect::Ngspice } else { Dialect::Hspice })?;
    let (settings, (_running, ended)) = (Settings::default(), channel::<()>());
    let stop = settings.stop.clone();
    std::thread::spawn(move || {
        _ = ended.recv_timeout(PATIENCE);
        stop.store(true, Ordering::Relaxed);
    });
    deck.run(&settings).map(drop)
}
