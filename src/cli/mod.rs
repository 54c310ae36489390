//! The command: arguments, progress, rendering of errors and the exit status.

mod arguments;
mod batch;
mod check;
mod compare;
mod console;
mod delay;
mod extract;
mod run;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::arguments::{Arguments, Check, Command, Run};
use self::console::Console;
use crate::error::{Result, error};

/// The evaluation of nested expressions and subcircuits recurses, to stated limits.
const STACK_BYTES: usize = 16 << 20;

/// Whether a comparison found its two sides alike. A command that compares nothing finds no difference.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Alike,
    Different,
    /// A script has ended with this exit status.
    Quit(u8),
}

/// The `heaviside` command. It is public only for the binary's sake.
#[doc(hidden)]
pub fn main() -> ExitCode {
    // With no arguments, a deck comes through standard input, unless somebody is typing there.
    let arguments = match std::env::args_os().len() == 1 && !std::io::stdin().is_terminal() {
        true => Arguments::parse_from(["heaviside", "-b"]),
        false => Arguments::parse(),
    };
    let threads = match &arguments.command {
        Some(Command::Run(Run { jobs, .. }) | Command::Check(Check { jobs, .. })) => jobs.map_or(0, usize::from),
        _ => 0,
    };
    let command = move || {
        let mut console = Console::new();
        let outcome = dispatch(arguments, &mut console).and_then(|verdict| console.finish().map(|()| verdict));
        match outcome {
            Ok(Verdict::Alike) => 0,
            Ok(Verdict::Different) => 1,
            Ok(Verdict::Quit(status)) => status,
            Err(failure) => {
                console.error(&failure);
                2
            }
        }
    };
    // The command runs on one of the pool's threads, so that it shares in parallel work instead of waiting for it.
    match rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build() {
        Ok(pool) => ExitCode::from(pool.install(command)),
        Err(cause) => {
            Console::default().error(&error!("cannot start threads: {cause}"));
            ExitCode::from(2)
        }
    }
}

fn dispatch(arguments: Arguments, console: &mut Console) -> Result<Verdict> {
    match arguments.command {
        None => batch::batch(&arguments.batch, console),
        Some(Command::Run(run)) => run::run(&run, console),
        Some(Command::Diff(diff)) => compare::diff(&diff, console),
        Some(Command::Check(check)) => check::check(&check, console),
        Some(Command::Plot(plot)) => {
            crate::files::Claims::of_inputs([&plot.waves]).claim(&plot.output, "`-o`")?;
            crate::waveform::plot::waves(&plot.output, &compare::read_waves(&plot.waves, console)?, &plot.signals)
                .map(|()| Verdict::Alike)
        }
        Some(Command::Expand(expand)) => run::expand(&expand, console).map(|()| Verdict::Alike),
        Some(Command::Extract(extract)) => extract::extract(&extract, console).map(|()| Verdict::Alike),
        Some(Command::Delay(delay)) => delay::delay(&delay, console).map(|()| Verdict::Alike),
        Some(Command::Merge(merge)) => run::merge(&merge, console).map(|()| Verdict::Alike),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "heaviside", &mut script);
            console.print(&String::from_utf8_lossy(&script));
            Ok(Verdict::Alike)
        }
    }
}
