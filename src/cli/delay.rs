//! `heaviside delay`.

use std::io::{self, Write};
use std::path::Path;

use rayon::prelude::*;

use super::arguments::Delay;
use super::console::Console;
use crate::Deck;
use crate::circuit::{Options, read_parasitics};
use crate::error::{Result, bail, error};
use crate::files::{Claims, Replacement, read_text, unpacked_extension};
use crate::netlist::parasitics;
use crate::runner::{self, Recording, scientific};
use crate::study::crosstalk::{crosstalk, neighbours};
use crate::study::nets::{Drive, NetTiming, time_net};
use crate::units::engineering;
use crate::waveform::rows::text_cell;

pub fn delay(arguments: &Delay, console: &mut Console) -> Result<()> {
    let (path, drive) = (
        &arguments.input.deck,
        Drive { ohms: arguments.driver, rise: arguments.rise, is_simulated: arguments.transient },
    );
    let claims = Claims::of_inputs([path]);
    let timings = if unpacked_extension(path).ends_with("spef")
        || unpacked_extension(path).ends_with("spf")
        || parasitics::is_parasitics(&read_text(path)?)
    {
        claim_outputs(arguments, &claims)?;
        time_nets(arguments, path, drive, console)?
    } else if arguments.dspf.is_some() || arguments.neighbours {
        bail!(
            "`--{}` needs SPEF or DSPF, whose nets have pins",
            if arguments.neighbours { "neighbours" } else { "dspf" }
        );
    } else {
        let (deck, mut recording) = (Deck::read(path, arguments.input.dialect)?, Recording::default());
        claims.protect(deck.netlist.text.inputs());
        claim_outputs(arguments, &claims)?;
        let timing = runner::time_deck(&deck.netlist, &arguments.input.settings(), drive, &mut recording);
        deck.netlist.warnings.iter().chain(&recording.warnings).for_each(|warning| console.warning(warning));
        vec![timing?]
    };
    match &arguments.output {
        Some(output) => Replacement::write_with(output, |file| write(file, &timings, arguments.neighbours)),
        None => console.print_with(|text| write(text, &timings, arguments.neighbours)),
    }?;
    let (sinks, seconds): (usize, f64) = (
        timings.iter().map(|timing| timing.sinks.len()).sum(),
        timings.iter().map(|timing| timing.elapsed.as_secs_f64()).sum(),
    );
    console.message(&format!("{} nets, {sinks} sinks, {} in the analysis\n", timings.len(), engineering(seconds, "s")));
    Ok(())
}

fn claim_outputs(arguments: &Delay, claims: &Claims) -> Result<()> {
    arguments.output.iter().try_for_each(|output| claims.claim(output, "`-o`"))?;
    arguments.dspf.iter().try_for_each(|output| claims.claim(output, "`--dspf`"))
}

fn time_nets(arguments: &Delay, path: &Path, drive: Drive, console: &mut Console) -> Result<Vec<NetTiming>> {
    let (parasitics, options) = (read_parasitics(path, arguments.corner)?, Options::usual()?);
    parasitics.warnings.iter().for_each(|warning| console.warning(warning));
    arguments
        .dspf
        .iter()
        .try_for_each(|dspf| Replacement::write_with(dspf, |file| parasitics::write_dspf(file, &parasitics)))?;
    let mut timed: Vec<Result<NetTiming>> =
        parasitics.nets.par_iter().map(|net| time_net(net, drive, &options)).collect();
    if arguments.neighbours {
        let with_timing = |&net: &usize| Some((&parasitics.nets[net], timed[net].as_ref().ok()?));
        let of_net = |(net, beside): (usize, &Vec<usize>)| {
            let aggressors: Vec<_> = beside.iter().filter_map(with_timing).collect();
            with_timing(&net).map(|victim| crosstalk(victim, &aggressors, drive, &options))
        };
        let found: Vec<_> = neighbours(&parasitics.nets).par_iter().enumerate().map(of_net).collect();
        for (timing, found) in timed.iter_mut().zip(found) {
            match (timing.as_mut(), found) {
                (Ok(timing), Some(Ok(found))) => timing.crosstalk = found,
                (_, Some(Err(fault))) => *timing = Err(fault),
                _ => {}
            }
        }
    }
    let (mut timings, mut lines) = (Vec::new(), None);
    for (net, timing) in parasitics.nets.iter().zip(timed) {
        let fault = match &timing {
            Err(cause) => Some(error!("the net `{}` is left out: {}", net.name, cause.message())),
            Ok(timing) => timing
                .sinks
                .iter()
                .find(|(_, delay)| delay.swing == 0.0)
                .map(|(sink, _)| error!("no resistor joins `{sink}` to the driver of `{}`", net.name)),
        };
        if let Some(fault) = fault {
            let lines: &Vec<String> =
                lines.get_or_insert_with(|| read_text(path).unwrap_or_default().lines().map(String::from).collect());
            let fault = fault.on_line(path, net.line, lines.get(net.line - 1).map_or("", String::as_str));
            if timing.is_err() && !net.drivers().is_empty() {
                return Err(fault);
            }
            console.warning(&fault);
        }
        timings.extend(timing);
    }
    Ok(timings)
}

fn write(out: &mut impl Write, timings: &[NetTiming], has_neighbours: bool) -> io::Result<()> {
    writeln!(out, "net,sink,delay,slew,elmore,method,order{}", if has_neighbours { ",best,worst,glitch" } else { "" })?;
    for NetTiming { net, sinks, method: (method, order), crosstalk, .. } in timings {
        for (index, (sink, delay)) in sinks.iter().enumerate() {
            let cell = |value: f64| {
                if delay.swing == 0.0 || !value.is_finite() {
                    "failed".into()
                } else {
                    scientific(if value.abs() < 1e-21 { 0.0 } else { value })
                }
            };
            let noise = crosstalk
                .get(index)
                .iter()
                .flat_map(|it| [it.best, it.worst, it.glitch])
                .map(|value| format!(",{}", cell(value)))
                .collect::<String>();
            writeln!(
                out,
                "{},{},{},{},{},{method},{order}{noise}",
                text_cell(net),
                text_cell(sink),
                cell(delay.time),
                cell(delay.slew),
                cell(delay.elmore)
            )?;
        }
    }
    Ok(())
}
