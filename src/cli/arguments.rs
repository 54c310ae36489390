//! The flags, as typed.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::netlist::parasitics::Corner;
use crate::netlist::{Dialect, parse_number};
use crate::runner::{Settings, Shard};
use crate::wire::inductance::Method;

const EXAMPLES: &str = "\
Examples:
  heaviside run deck.sp --plot deck.png
  heaviside run deck.sp -p vdd=1.2 --save 'v(out)' -o out.csv --measures m.json
  heaviside run deck.sp --verify
  heaviside diff out.raw golden.csv --tol 0.5% --shift 1p --plot diff.png
  heaviside plot out.raw 'v(in)' 'v(out)' -o out.svg
  heaviside check netlists --junit check.xml --report check.html
  heaviside expand deck.sp -o plain.sp
  heaviside extract coil.inp -o coil.s1p
  heaviside delay design.spef --driver 200 -o delays.csv
  heaviside run mc.sp --shard 1/2 --measures 1.csv
  heaviside merge 1.csv 2.csv -o all.csv
  heaviside -b -r out.raw -o out.log deck.cir

Exit status: 0 done, 1 a comparison found a difference, 2 an error.";

/// A fast SPICE-compatible circuit simulator for interconnect.
#[derive(Parser)]
#[command(name = "heaviside", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true, arg_required_else_help = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten, next_help_heading = "As tools call ngspice")]
    pub batch: Batch,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate a deck
    Run(Run),
    /// Compare two sets of waveforms, on any grids
    Diff(Diff),
    /// Draw waveforms as PNG or SVG
    Plot(Plot),
    /// Run every deck in a folder against its golden
    Check(Check),
    /// Write a deck as plain SPICE, for any simulator
    Expand(Expand),
    /// Find the resistance and inductance of conductors in FastHenry's format
    Extract(Extract),
    /// Find the delay and slew at every sink of extracted nets or a linear deck
    Delay(Delay),
    /// Join the shards of a sweep into its table of measures
    Merge(Merge),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("mode").multiple(true))]
pub struct Batch {
    /// Run the deck in batch mode
    #[arg(short = 'b', long = "batch", group = "mode")]
    pub is_batch: bool,
    /// Run the deck's own analyses before its script
    #[arg(short = 'a', long = "autorun", group = "mode")]
    pub runs_first: bool,
    /// Write the waveforms to standard output, as a raw stream
    #[arg(short = 's', long = "server", group = "mode", conflicts_with_all = ["raw", "log"])]
    pub is_server: bool,
    /// Print the version, with the release of ngspice that it stands in for
    #[arg(short = 'v')]
    pub shows_version: bool,
    /// Write the waveforms to this raw file
    #[arg(short, long = "rawfile", value_name = "OUT.raw")]
    pub raw: Option<PathBuf>,
    /// Write results and messages to this file
    #[arg(short = 'o', long = "output", value_name = "LOG")]
    pub log: Option<PathBuf>,
    /// Set a variable; ngbehavior=hs or hsa takes HSPICE's syntax
    #[arg(short = 'D', long = "define", value_name = "K=V")]
    pub variables: Vec<String>,
    /// Do not read .spiceinit
    #[arg(short, long)]
    pub no_spiceinit: bool,
    #[command(flatten)]
    pub native: Native,
    /// The deck [default: standard input]
    #[arg(requires = "mode")]
    pub deck: Option<PathBuf>,
}

/// The native code that a run may load.
#[derive(Args, Default)]
pub struct Native {
    /// Load a library of Verilog-A models that OpenVAF has compiled
    #[arg(long, value_name = "FILE")]
    pub osdi: Vec<PathBuf>,
    /// Let pre_osdi, osdi and .hdl load native code, as HEAVISIDE_ALLOW_NATIVE=1 does
    #[arg(long)]
    pub allow_native: bool,
}

impl Native {
    pub fn settings(&self) -> Settings {
        let allows_native =
            self.allow_native || std::env::var_os("HEAVISIDE_ALLOW_NATIVE").is_some_and(|value| value == "1");
        let claims = crate::files::Claims::of_inputs(&self.osdi);
        Settings { libraries: self.osdi.clone(), allows_native, claims, ..Settings::default() }
    }
}

/// A deck, and what to change in it.
#[derive(Args, Default)]
pub struct Input {
    pub deck: PathBuf,
    /// Set a top-level parameter
    #[arg(short, long = "param", value_name = "NAME=VALUE", value_parser = assignment)]
    pub parameters: Vec<(String, f64)>,
    /// Whose meanings hold where they differ: ngspice or hspice
    #[arg(long, value_parser = dialect, default_value = "ngspice")]
    pub dialect: Dialect,
    /// The seed of Monte Carlo draws
    #[arg(long)]
    pub seed: Option<u64>,
    /// Take only this Monte Carlo sample
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..1 << 53))]
    pub sample: Option<u64>,
    #[command(flatten)]
    pub native: Native,
}

impl Input {
    pub fn settings(&self) -> Settings {
        Settings { parameters: self.parameters.clone(), seed: self.seed, sample: self.sample, ..self.native.settings() }
    }
}

#[derive(Args)]
pub struct Expand {
    #[command(flatten)]
    pub input: Input,
    /// Write to this file, not to standard output
    #[arg(short, long, value_name = "OUT.sp")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Extract {
    pub geometry: PathBuf,
    /// Zc.mat, a subcircuit (.sp) or Touchstone (.s1p, .s2p …) [default: Zc.mat's layout on standard output]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// filament or grover
    #[arg(long, value_parser = |text: &str| choice(text, [("filament", Method::Filament), ("grover", Method::Grover)]), default_value = "filament")]
    pub method: Method,
}

#[derive(Args)]
pub struct Delay {
    #[command(flatten)]
    pub input: Input,
    /// Write the table to this file, not to standard output
    #[arg(short, long, value_name = "OUT.csv")]
    pub output: Option<PathBuf>,
    /// The resistance behind each driver of an extracted net
    #[arg(long, value_name = "OHMS", value_parser = non_negative, default_value = "0")]
    pub driver: f64,
    /// The length of the driving ramp
    #[arg(long, value_name = "SECONDS", value_parser = non_negative, default_value = "0")]
    pub rise: f64,
    /// Which value of SPEF's triplets: min, typ or max
    #[arg(long, value_parser = |text: &str| choice(text, [("min", Corner::Min), ("typ", Corner::Typical), ("max", Corner::Max)]), default_value = "typ")]
    pub corner: Corner,
    /// Simulate each net in time, in place of AWE
    #[arg(long)]
    pub transient: bool,
    /// Add the best and worst delay and the glitch that switching neighbours can cause
    #[arg(long)]
    pub neighbours: bool,
    /// Also write the nets as DSPF
    #[arg(long, value_name = "OUT.dspf")]
    pub dspf: Option<PathBuf>,
}

#[derive(Args)]
pub struct Merge {
    #[arg(required = true)]
    pub shards: Vec<PathBuf>,
    /// A .csv, .json or .mt0 file
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
}

#[derive(Args, Default)]
pub struct Run {
    #[command(flatten)]
    pub input: Input,
    /// Write the waveforms to a .raw or .csv file
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Write the measures to a .csv, .json or .mt0 file
    #[arg(long, value_name = "FILE")]
    pub measures: Option<PathBuf>,
    /// Draw the saved signals to a .png or .svg file
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Compare with these waveforms
    #[arg(long, value_name = "FILE")]
    pub golden: Option<PathBuf>,
    #[command(flatten)]
    pub allowance: Allowance,
    /// Keep this signal, in place of those that the deck saves
    #[arg(long, value_name = "SIGNAL")]
    pub save: Vec<String>,
    /// Threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// Run only slice I of N of a sweep, into the --measures file, for `merge`
    #[arg(long, value_name = "I/N", value_parser = shard, requires = "measures", conflicts_with_all = ["plot", "golden"])]
    pub shard: Option<Shard>,
    /// Run again far more strictly, and print how far each measure and saved signal moved; exit 1 past 1 %
    #[arg(long, conflicts_with = "shard")]
    pub verify: bool,
    /// Print the counts of steps, iterations and factorisations
    #[arg(long)]
    pub stats: bool,
}

/// A share, for the signals that fit a pattern or for all.
pub type Tolerance = (Option<String>, f64);

#[derive(Args, Default)]
pub struct Allowance {
    /// The allowed error as a share of the swing: 1% or 0.01 for all signals, 'i(*)=5%' for some [default: 1%]
    #[arg(long = "tol", value_name = "[SIGNAL=]SHARE", value_parser = tolerance)]
    pub tolerances: Vec<Tolerance>,
    /// The allowed shift in time, such as 1p
    #[arg(long, value_name = "SECONDS", value_parser = non_negative, default_value = "0")]
    pub shift: f64,
    /// Take a column of the reference for this signal, such as 'ch1=v(out)'
    #[arg(long = "rename", value_name = "COLUMN=SIGNAL", value_parser = renaming)]
    pub renames: Vec<(String, String)>,
}

#[derive(Args)]
pub struct Diff {
    pub got: PathBuf,
    pub want: PathBuf,
    #[command(flatten)]
    pub allowance: Allowance,
    /// Draw both, with their difference
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
pub struct Plot {
    pub waves: PathBuf,
    /// Such as v(out), v(a,b) or vdb(out) [default: all]
    pub signals: Vec<String>,
    /// A .png or .svg file
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
}

#[derive(Args)]
pub struct Check {
    /// A folder named netlists, or a folder or deck inside one; the goldens are in golden/ beside it
    pub netlists: PathBuf,
    #[command(flatten)]
    pub allowance: Allowance,
    #[command(flatten)]
    pub native: Native,
    /// Draw each deck against its golden into this folder
    #[arg(long, value_name = "DIR")]
    pub plots: Option<PathBuf>,
    /// Record this program's results where a golden is missing, or where an earlier record fails
    #[arg(long)]
    pub update: bool,
    /// Let --update also replace failing goldens that came from elsewhere
    #[arg(long, requires = "update")]
    pub force: bool,
    /// Write the outcome as JUnit XML
    #[arg(long, value_name = "OUT.xml")]
    pub junit: Option<PathBuf>,
    /// Write the outcome as one HTML page, with the differences drawn
    #[arg(long, value_name = "OUT.html")]
    pub report: Option<PathBuf>,
    /// Whose meanings hold where they differ: ngspice or hspice
    #[arg(long, value_parser = dialect, default_value = "ngspice")]
    pub dialect: Dialect,
    /// Threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
}

fn number(text: &str) -> Result<f64, String> {
    parse_number(&text.trim().to_lowercase(), Dialect::Ngspice).ok_or_else(|| format!("`{text}` is not a number"))
}

fn non_negative(text: &str) -> Result<f64, String> {
    number(text).and_then(|value| if value >= 0.0 { Ok(value) } else { Err("it cannot be negative".into()) })
}

fn share(text: &str) -> Result<f64, String> {
    text.strip_suffix('%').map_or_else(|| non_negative(text), |percent| Ok(non_negative(percent)? / 100.0))
}

pub fn tolerance(text: &str) -> Result<Tolerance, String> {
    let (pattern, value) =
        text.rsplit_once('=').map_or((None, text), |(pattern, value)| (Some(pattern.trim().to_lowercase()), value));
    Ok((pattern, share(value)?))
}

fn renaming(text: &str) -> Result<(String, String), String> {
    let (old, new) = text.split_once('=').ok_or("expected COLUMN=SIGNAL")?;
    Ok((old.trim().to_lowercase(), new.trim().to_lowercase()))
}

fn assignment(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().into(), number(value)?))
}

fn choice<T: Copy, const N: usize>(text: &str, choices: [(&str, T); N]) -> Result<T, String> {
    let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    chosen.map(|&(_, value)| value).ok_or_else(|| format!("expected {}", choices.map(|(name, _)| name).join(" or ")))
}

fn dialect(text: &str) -> Result<Dialect, String> {
    choice(text, [("ngspice", Dialect::Ngspice), ("hspice", Dialect::Hspice)])
}

/// Slice 0 is slice N, so that a job array may count from either end.
fn shard(text: &str) -> Result<Shard, String> {
    match text.split_once('/').map(|(number, count)| (number.parse::<usize>(), count.parse())) {
        Some((Ok(number), Ok(count @ 1..=1_000_000))) if number <= count => {
            Ok(Shard { number: if number == 0 { count } else { number }, count })
        }
        _ => Err("expected I/N with I from 1 to N, such as 3/8".into()),
    }
}
