//! `.option` and `.temp`.

use super::Scope;
use super::foreign::Foreign;
use crate::config::{DEFAULT_ABSTOL, DEFAULT_RELTOL, DEFAULT_VNTOL, FEWEST_STEPS, STRICTNESS};
use crate::device::model::Conditions;
use crate::device::parameters::Parameters;
use crate::error::{Result, Span, bail, error};
use crate::netlist::fields::{self, Parentheses};
use crate::netlist::{Dialect, Text};
use crate::units::ZERO_CELSIUS;

/// Options about listings, other programs' solvers and their iteration limits, none of which has a meaning here.
const HARMLESS: &str = "acct noacct list node nomod nopage opts post probe ingold numdgt measdgt measform measout brief \
    noinit lis_new co limpts limtim lvlcod lvltim cptime itl2 itl3 itl4 itl5 itl6 srcsteps gminsteps pivtol pivrel chgtol \
    trtol klu sparse maxord nowarn warn post_version dccap captab converge gmindc noopiter keepopinfo trytocompact \
    filetype plotwinsize norefvalue unwrap acout autostop interp xmu relv relvar reli absvar absmos relmos dvdt trans \
    noopac num_threads seedinfo minbreak parser";
const SAVING_CURRENTS: [&str; 4] = ["savecurrents", "savecurrents_mos1", "savecurrents_bsim3", "savecurrents_bsim4"];
/// Options that would change results, and the value at which they do not.
const REFUSED: [(&str, f64); 6] =
    [("scalm", 1.0), ("wl", 0.0), ("aspec", 0.0), ("rseries", 0.0), ("badmos3", 0.0), ("geoshrink", 1.0)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Trapezoidal,
    Gear,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub conditions: Conditions,
    pub method: Method,
    pub relative_tolerance: f64,
    pub voltage_tolerance: f64,
    pub current_tolerance: f64,
    /// Newton iterations for one attempt at an operating point.
    pub most_iterations: usize,
    pub longest_step: Option<f64>,
    pub fewest_steps: f64,
    /// From every node to ground.
    pub shunt_conductance: f64,
    pub shunt_capacitance: f64,
    pub seed: Option<u64>,
    pub is_latin_hypercube: bool,
    /// `wnflag`: whether a bin is chosen by the width of a finger, and not by the whole width.
    pub bins_by_finger: bool,
    /// `savecurrents`
    pub saves_currents: bool,
    /// `sqrnoise`
    pub squares_noise: bool,
    /// Every temperature of `.temp`, in °C.
    pub temperatures: Vec<f64>,
    /// Where `ba_file` names its file.
    pub parasitics: Option<Span>,
    /// `ba_instance`
    pub annotated_instance: Option<String>,
    pub foreign: Option<Foreign>,
    /// With `sim_la`, the error allowed to reduced networks, and the band if it is given.
    pub reduction: Option<(f64, Option<f64>)>,
}

impl Options {
    /// Reads the options, and makes those that expressions depend on known to the scope.
    pub fn read(scope: &Scope) -> Result<Self> {
        let (text, setup) = (scope.text(), scope.context.setup);
        let (mut fields, mut temperatures) = (Vec::new(), Vec::new());
        for command in scope.commands()? {
            match command.keyword.as_str() {
                "option" => fields::split(text, command.arguments, Parentheses::Separate, &mut fields)?,
                "temp" => {
                    temperatures =
                        command.fields(text)?.iter().map(|field| scope.number(field)).collect::<Result<_>>()?
                }
                _ => {}
            }
        }
        if temperatures.len() > 1 && text.dialect != Dialect::Hspice {
            let warning = error!("`.temp` with several values has no effect, as in ngspice");
            scope.context.warn(warning.with_help("`.step temp list …` sweeps them, and so does `--dialect hspice`"));
            temperatures.clear();
        }
        let mut given = scope.parameters(&fields);
        setup.options.iter().try_for_each(|option| add_option(&mut given, option, text.dialect))?;
        let is_hspice = text.dialect == Dialect::Hspice;
        let nominal = given.or("tnom", if is_hspice { 25.0 } else { 27.0 });
        let default = given.or("temp", if is_hspice { nominal } else { 27.0 });
        let celsius = setup.temperature.or(temperatures.first().copied()).unwrap_or(default);
        if celsius.min(nominal) <= -ZERO_CELSIUS {
            bail!("the temperature is below absolute zero");
        }
        scope.context.temperature.set(celsius);
        let foreign =
            Foreign::of(scope, &given, setup.temperature.is_some() || !temperatures.is_empty() || given.has("temp"))?;
        let is_global = choice(&given, "parhier", &["local", "global"])? == 1;
        scope.context.outermost_wins.set(is_global || is_hspice && !given.has("parhier"));
        // The parameters evaluated so far did not know the temperature.
        scope.memos.borrow_mut().fill(Default::default());
        let usual = Conditions::default();
        let conditions = Conditions {
            temperature: celsius + ZERO_CELSIUS,
            nominal_temperature: nominal + ZERO_CELSIUS,
            gmin: given.or("gmin", usual.gmin).max(0.0),
            scale: given.positive("scale", usual.scale)?,
            default_length: given.positive("defl", usual.default_length)?,
            default_width: given.positive("defw", usual.default_width)?,
            default_drain_area: given.or("defad", 0.0),
            default_source_area: given.or("defas", 0.0),
            is_hspice,
        };
        let methods = ["trap", "trapezoidal", "modtrap", "gear", "bdf"];
        let wants_accuracy =
            given.has("accurate") && given.list("accurate") != Some(&[0.0]) || given.or("runlvl", 3.0) > 4.0;
        let band = given.has("la_freq").then(|| given.positive("la_freq", 1.0)).transpose()?;
        let reduction = Some((given.positive("la_tol", 0.01)?, band));
        let mut options = Options {
            conditions,
            parasitics: fields
                .iter()
                .rfind(|field| text.get(field.key) == "ba_file")
                .filter(|_| given.has("ba_file"))
                .map(|field| field.span),
            annotated_instance: given.word("ba_instance").map(String::from),
            foreign,
            reduction: reduction.filter(|_| {
                given.word("sim_la").is_some_and(|word| !word.is_empty() || given.list("sim_la") != Some(&[0.0]))
            }),
            method: if choice(&given, "method", &methods)? < 3 { Method::Trapezoidal } else { Method::Gear },
            relative_tolerance: given
                .positive("reltol", if wants_accuracy { 0.1 * DEFAULT_RELTOL } else { DEFAULT_RELTOL })?,
            voltage_tolerance: given.positive("vntol", given.positive("absv", DEFAULT_VNTOL)?)?,
            current_tolerance: given.positive("abstol", given.positive("absi", DEFAULT_ABSTOL)?)?,
            most_iterations: given.or("itl1", 0.0).clamp(100.0, 1e4) as usize,
            longest_step: given.has("delmax").then(|| given.positive("delmax", 1.0)).transpose()?,
            fewest_steps: FEWEST_STEPS,
            shunt_conductance: given.or("gshunt", 0.0) + 1.0 / given.positive("rshunt", f64::INFINITY)?,
            shunt_capacitance: given.or("cshunt", 0.0),
            seed: given
                .word("seed")
                .filter(|&word| word != "random")
                .and_then(|_| given.get("seed"))
                .map(|seed| seed as u64),
            is_latin_hypercube: choice(&given, "sampling_method", &["srs", "lhs"])? == 1,
            bins_by_finger: given.or("wnflag", f64::from(!setup.is_scripted || text.dialect.has_hspice_syntax()))
                != 0.0,
            squares_noise: given.has("sqrnoise"),
            saves_currents: SAVING_CURRENTS.map(|name| given.has(name)).contains(&true),
            temperatures,
        };
        if setup.is_strict {
            options.relative_tolerance = STRICTNESS * options.relative_tolerance.min(DEFAULT_RELTOL);
            options.voltage_tolerance = STRICTNESS * options.voltage_tolerance.min(DEFAULT_VNTOL);
            options.current_tolerance = options.current_tolerance.min(DEFAULT_ABSTOL);
            options.fewest_steps /= STRICTNESS.sqrt();
        }
        reject_the_rest(&given, scope)?;
        Ok(options)
    }
}

impl Options {
    /// Those of a deck that sets none.
    pub fn usual() -> Result<Self> {
        Self::of_setup(&Default::default())
    }

    /// Fails if an option from outside the deck is not valid.
    pub fn check(option: &str) -> Result<()> {
        Self::of_setup(&super::Setup { options: vec![option.into()], ..Default::default() }).map(drop)
    }

    fn of_setup(setup: &super::Setup) -> Result<Self> {
        let (text, block) = Default::default();
        Options::read(&Scope::top(&super::Context::new(&text, setup), &block))
    }
}

/// Adds an option from outside the deck.
fn add_option(given: &mut Parameters, option: &str, dialect: Dialect) -> Result<()> {
    let text = Text::standalone(option, dialect);
    let (setup, block) = Default::default();
    let context = super::Context::new(&text, &setup);
    let fields =
        fields::parse(&text, text.all(), Parentheses::Separate).map_err(|fault| error!("{}", fault.message()))?;
    for (name, parameter) in Scope::top(&context, &block).parameters(&fields).unused() {
        let numbers = parameter.numbers.clone().map_err(|fault| error!("{}", fault.message()));
        given.insert(
            name,
            crate::device::parameters::Parameter { numbers, text: parameter.text.clone(), span: Default::default() },
        );
    }
    Ok(())
}

/// The place of an option's word among `words`; 0 if it is not given.
fn choice(given: &Parameters, name: &str, words: &[&str]) -> Result<usize> {
    let word = given.word(name).unwrap_or(words[0]);
    let place = words.iter().position(|&known| known == word);
    place.ok_or_else(|| error!("`{name}` must be one of {}", words.join(", ")).at(given.span(name)))
}

fn reject_the_rest(given: &Parameters, scope: &Scope) -> Result<()> {
    if let Some((name, _)) =
        REFUSED.iter().find(|(name, neutral)| given.list(name).is_some_and(|values| values != [*neutral]))
    {
        bail!(given.span(name) => "the option `{name}` is not supported, and would change the results");
    }
    given.check()?;
    given.accept_unused(HARMLESS);
    if let unknown @ [(name, first), ..] = &given.unused()[..] {
        let names: Vec<&str> = unknown.iter().map(|(name, _)| *name).collect();
        let known = ["reltol", "abstol", "vntol", "method", "scale", "temp", "tnom", "gmin", "seed", "delmax"];
        scope
            .context
            .warn(error!("unknown options are left out: {}", names.join(", ")).at(first.span).suggesting(name, known));
    }
    Ok(())
}
