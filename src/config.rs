//! Every constant of step control, with its reason. `docs/time-steps.md` says how they work together.
//!
//! A "tolerance" is the error that one step may leave in an unknown: `reltol` times its recent swing.

// ---- The formula and the step controller

/// α·h of the trapezoidal rule, which does not damp a ring.
pub const TRAPEZOIDAL_LEAD: f64 = 2.0;
/// Nor does it damp the chatter of a stiff mode, so one of Gear's steps follows this many after a disturbance. The wait then
/// grows by the factor while nothing happens, so that a steady ring loses nothing that can be seen.
pub const DAMPING_WAIT: usize = 8;
pub const DAMPING_WAIT_GROWTH: usize = 4;
/// A step that falls or rises by these factors is a disturbance.
pub const STEADY_STEPS: std::ops::Range<f64> = 0.8..1.5;
/// A rising error is expected to go on rising at half its last rate, by no more than this factor. That spares a third of the
/// rejections on the way into an edge.
pub const ERROR_TREND: f64 = 2.0;
/// α·h of Gear's second-order formula.
pub const GEAR_LEAD: f64 = 1.5;
/// A step aims at this share of the length that its predecessor's error allows, which is half the tolerance.
pub const SAFETY: f64 = 0.8;
/// The most that a step grows by. Gear's formula is stable up to a ratio of 1 + √2; the trapezoidal rule has no limit
/// but that of its predictor.
pub const FASTEST_GROWTH: f64 = 4.0;
pub const FASTEST_GEAR_GROWTH: f64 = 2.0;
/// The most that a rejected step shrinks by, since an estimate far beyond the tolerance says little.
pub const FASTEST_SHRINKING: f64 = 0.05;
/// What a step shrinks by if Newton's method fails. That cuts the predictor's error a hundredfold.
pub const NEWTON_SHRINKING: f64 = 0.2;
/// A step may be this much longer or shorter than its level to end on a breakpoint. Its error is then at most twice
/// that of a full one. A shorter one would spread a full step's error in rate over next to no time, and kick the state.
pub const LANDING_SHARES: std::ops::RangeInclusive<f64> = 0.5..=1.1;
/// Step levels to an octave, by the least size of the factors. Each level wastes half its spacing in steps and costs one
/// factorisation, which is worth about 1, 10 and 50 solves at these sizes.
pub const LEVELS_PER_OCTAVE: [(usize, f64); 3] = [(100_000, 1.0), (2_000, 3.0), (0, 8.0)];
/// A run has at least this many steps, as in SPICE.
pub const FEWEST_STEPS: f64 = 50.0;
/// A restart's estimate is 0.2·h²·x″, and its true error 0.04·h³·x‴. At the usual h of a fifth of the time constant
/// that is 25 times less, of which this much is used.
pub const RESTART_CAUTION: f64 = 10.0;
/// A transistor could switch unseen between a restart's two stages, so in one a source moves by at most this share of
/// its swing: 0.2 V of a 1.8 V edge, over which a gate is smooth.
pub const RESTART_MOVE: f64 = 0.125;
/// The next breakpoint is likely to be as sharp as the last, so its restart tries only this much more than that allowed.
pub const RESTART_GROWTH: f64 = 1.5;

/// α·h of the fifth-order backward differentiation formula, 1 + 1/2 + … + 1/5.
pub const FIFTH_ORDER_LEAD: f64 = 137.0 / 60.0;
/// Its steps grow by at most this factor, and only once its six points are evenly spaced again. That keeps it stable.
pub const FIFTH_ORDER_GROWTH: f64 = 1.42;
/// Where it fails to take longer steps, it waits this many before the next try, and four times as many after that.
pub const FIFTH_ORDER_WAIT: u64 = 32;

// ---- Tolerances

/// SPICE's, at which the other constants were chosen.
pub const DEFAULT_RELTOL: f64 = 1e-3;
pub const DEFAULT_VNTOL: f64 = 1e-6;
pub const DEFAULT_ABSTOL: f64 = 1e-12;
/// `--verify` multiplies the tolerances by this. Errors fall as its power 2/3, to a tenth, in three times the steps.
pub const STRICTNESS: f64 = 1.0 / 32.0;
/// How far a result may move in that run.
pub const VERIFIED_SHARE: f64 = 0.01;
/// A swing is taken over this epoch and the last, and an epoch is this share of the time so far. A start-up is then
/// forgotten when the run is half as old again, for any stop time, and a clock's swing is kept from its fourth cycle on.
pub const EPOCH_SHARE: f64 = 0.25;
/// An epoch has at least the steps of one edge, and at most those of some ten cycles.
pub const EPOCH_STEPS: std::ops::RangeInclusive<u64> = 16..=1024;
/// A quiet unknown is judged as if it swung by this share of the largest swing in its part of the circuit. Without that,
/// steps would follow the foot of each edge through every decade down to `vntol`.
pub const QUIET_SHARE: f32 = 0.03;
/// The same for what nothing reads: nodes inside a device or a passive network, and currents along a logic net. Their
/// errors are not amplified on the way to a node that is judged more strictly.
pub const INNER_QUIET_SHARE: f32 = 1.0;
/// No swing counts for more than this in those, so that a high voltage or a macromodel's gain node leaves a quiet node
/// its 60 µV, which moves a junction's current by 0.2 %.
pub const LOUDEST_VOLTS: f32 = 2.0;
/// The least tolerance of an inductor's current is `vntol` over this resistance.
pub const TYPICAL_OHMS: f64 = 1e3;
/// The largest swings are sought at each step while they grow by this factor, and at most so many steps apart.
pub const SURVEY_GROWTH: f32 = 1.3;
pub const SURVEY_STEPS: usize = 16;

// ---- Signals that are read

/// A measured voltage's error is held to this many `reltol` of its move in one step. The errors of all steps then sum to
/// that share of its path, so a tail is right decade after decade.
pub const MOVE_TOLERANCES: f64 = 0.75;
/// That move is remembered with this factor a step: long enough to pass a turn, and too short to outlast a tail.
pub const MOVE_MEMORY: f64 = 0.75;
/// That goes on in spans of so many steps, which follow a tail through 24 nepers or a ring through four cycles, as long as the
/// signal's speed changes by this factor from one to the next. A steady ripple is no tail, and is left to its swing.
pub const TAIL_STEPS: usize = 250;
pub const TAIL_CHANGE: f64 = 1.5;
/// The least tolerance of a measured voltage, in `vntol`: a hundred steps may add up to one.
pub const MEASURED_FLOOR: f64 = 0.01;
/// A source's current is no unknown, so its errors do not add up. This many tolerances keep its peaks within 0.5 %.
pub const SAVED_CURRENT_TOLERANCES: f64 = 2.0;
/// If it is measured, its integral counts too, which may be a small difference of large pulses.
pub const MEASURED_CURRENT_TOLERANCES: f64 = 0.5;
/// A current jumps wherever a capacitance does, and no step is short enough for that. So a signal shortens the steps by
/// no more than this factor, if saved and if measured.
pub const SAVED_SHORTENING: f64 = 4.0;
pub const MEASURED_SHORTENING: f64 = 16.0;
/// For the same reason a signal rejects a step only beyond this many tolerances.
pub const SIGNAL_REJECTION: f64 = 4.0;
/// How far a straight line between reported points may lie from the curve, in tolerances.
pub const CHORD_TOLERANCES: f64 = 0.7;
/// The most pieces that a step is reported in: enough for a whole parabolic arc, which has no truncation error.
pub const MOST_PIECES: f64 = 40.0;

// ---- Logic nets

/// A gate is at a rail within this share of the supply, and within the lowest threshold of a CMOS process.
pub const RAIL_SHARE: f64 = 0.15;
pub const RAIL_VOLTS: f64 = 0.25;
/// A stage is analog once it has rested between the rails at the end of this many epochs, which no glitch does.
pub const ANALOG_EPOCHS: u8 = 2;

// ---- Newton's method and bypass

/// Iterations in a time step. One that needs more is better made shorter.
pub const ITERATIONS_PER_STEP: usize = 12;
/// The share of a tolerance that Newton's method may use up, so that its noise does not pass for truncation error.
pub const NEWTON_SHARE: f64 = 0.15;
/// kT/q: a junction's slope changes by its own size over this distance, and no device bends more sharply.
pub const JUNCTION_VOLTS: f64 = 0.025;
/// After a correction δ, a junction is still about δ²/this from its solution.
pub const BENDING_VOLTS: f64 = 4.0 * JUNCTION_VOLTS;
/// The same for a logic gate, whose transistors matter only above threshold, as a share of its supply.
pub const LOGIC_BENDING: f64 = 0.4;
/// A device answers from its last tangent while its slopes are off by at most this many `reltol`. That bounds the error
/// of a gain at any size of signal.
pub const BYPASS_SLOPE_ERROR: f64 = 4.0;
/// A logic gate does so for this many √`reltol` of its supply. It is then off by a fortieth of a tolerance.
pub const LOGIC_BYPASS: f64 = 0.1;
/// In a short step a floating capacitor swamps the conductances that decide its common voltage. Newton's matrix then keeps
/// a pivot by this share of its diagonal, 32 roundings. The residual has no such term, so the solution is the same.
pub const DIAGONAL_GUARD: f64 = 32.0 * f64::EPSILON;
/// Any old factors serve while no device's slope has changed by more than this share: an iteration then gains a digit.
pub const LARGEST_DRIFT: f64 = 0.1;
/// Old factors serve for this many iterations where new ones would cost more than so many solves.
pub const STALE_ITERATIONS: usize = 3;
pub const COSTLY_FACTORS: usize = 16;

// ---- Inner nodes of transistors

/// They are folded into the device if their time constant is at most this share of the fastest edge. The error is of the
/// order of its square.
pub const FOLDED_SHARE: f64 = 0.01;
/// A resonator feels the loss that is left out, Q times ω·τ. So beside an inductor or a line it is this share of the print step.
pub const FOLDED_SHARE_WITH_RINGS: f64 = 1e-3;
/// The transistor's own delay must be this many of those time constants, at this drive in volts.
pub const OWN_DELAYS: f64 = 5.0;
pub const FOLDING_DRIVE: f64 = 1.5;
/// The drops to the inner nodes have settled when a correction is this small, which leaves a tenth of `vntol`; or as small
/// as a move that would be bypassed. The circuit's own iteration takes over after so many.
pub const INNER_VOLTS: f64 = 1e-4;
pub const INNER_ITERATIONS: usize = 3;

// ---- Events and discontinuities

/// Times within this share of each other are one: twenty roundings.
pub const SAME_TIME: f64 = 4e-15;
/// The shortest step is a femtosecond, a hundredth of the fastest transistor's delay, or this share of a shorter run.
pub const RESOLUTION: f64 = 1e-15;
pub const RESOLUTION_SHARE: f64 = 1e-9;
/// An event is located, and a discontinuity crossed, within this share of the steps around it. A duty cycle is then
/// right to 1e-5, which keeps its jitter below a converter's ripple.
pub const EVENT_SHARE: f64 = 1e-5;
/// A backward Euler step crosses a discontinuity if no charge moves by more than this many tolerances. Otherwise the
/// circuit is only very fast, and the step shrinks by the factor.
pub const CROSSING_TOLERANCES: f64 = 10.0;
pub const CROSSING_SHRINKING: f64 = 1.0 / 32.0;
/// In a shorter step than this, a floating capacitor's rounding is a hundredth of the microsiemens that may ground it. What
/// fails there is crossed in one such step, of at most this share of the print step.
pub const ROUNDING_SECONDS_PER_FARAD: f64 = 2e-8;
pub const ROUNDING_SHARE: f64 = 1e-3;
/// So many crossings with no step between them mean that the circuit has no solution to follow.
pub const MOST_CROSSINGS: usize = 200;
/// A limiter makes an event if it bends its source's result by this many tolerances within one step.
pub const KINK_TOLERANCES: f64 = 10.0;
/// A turn within this share of a step's ends is taken as seen.
pub const TURN_MARGIN: f64 = 0.05;
/// A turn is looked at if it comes this much nearer to a threshold than the step's ends. The parabola that finds it is
/// off by a smaller share of that distance.
pub const NEAR_MISS: f64 = 0.5;
/// The widest hysteresis of a comparison in a sliding mode, in tolerances to either side.
pub const SLIDING_BAND: f64 = 0.5;
/// Swings about the threshold that stay within this share of that band are a sliding mode too, dying out ever faster.
pub const SLIDING_DEPTH: f64 = 0.1;

// ---- Lines

/// A step may pass over the waves in a line while they lie within this many tolerances of a straight line.
pub const STRAIGHT_TOLERANCES: f64 = 2.0;
/// A breakpoint is sharp if in one delay it turns the waves by this many.
pub const SHARP_TOLERANCES: f64 = 4.0;

// ---- Oscillations

/// So many inductors and so many nodes are watched. The sections of a long wire ring together, so some stand for all.
pub const OSCILLATORS_WATCHED: usize = 64;
/// An inductor's ring lasts if its time constant 2L/R is above this share of the run.
pub const LASTING_SHARE: f64 = 0.25;
/// A ringing wire's steps are this share of what its currents allow at every other point. There a ripple at the cut-off
/// frequency counts for no more than its size, while the wave's errors of phase, which add up, are held 13 times tighter.
pub const COARSE_SHARE: f64 = 0.42;
/// The phase after N swings of n steps is off by N·π³/(12·n²). This many steps times N to this power keep that near
/// 3·`reltol` at the default.
pub const STEPS_PER_SWING: f64 = 32.0;
pub const SWING_GROWTH: f64 = 0.55;
/// The limit of those steps, at which a frequency is right to 3e-5. A driven resonator's amplitude depends on its phase.
pub const MOST_STEPS_PER_FREE_SWING: f64 = 200.0;
pub const MOST_STEPS_PER_DRIVEN_SWING: f64 = 1000.0;
/// At fifth order the amplitude is off by N·π⁶/(6·n⁵) instead, which this many steps times N^(1/5) keep to a third of
/// `reltol`. The early swings have fewer steps, and add ln N times as much.
pub const FIFTH_ORDER_STEPS_PER_SWING: f64 = 14.0;
/// With this many, its frequency is right to 3e-5 too.
pub const FIFTH_ORDER_STEPS_PER_FREE_SWING: f64 = 16.0;
/// A growing oscillation's amplitude remembers this many nepers of its growth.
pub const REMEMBERED_GROWTH: f64 = 10.0;
/// A turn at a breakpoint that bends this many times more than a sine's is forced by the source, and has no phase to lose.
pub const FORCED_BEND: f64 = 3.0;
/// A swing is a move of at least this many tolerances between turns, which the noise of the steps never reaches. A ring
/// that has been that large is followed down to one tolerance.
pub const LEAST_SWING: f64 = 100.0;
/// A swing of fewer tolerances than this needs fewer steps, since its error goes as its size times h².
pub const FULL_SWING: f64 = 1500.0;
/// Swings whose lengths are within this ratio keep one pace.
pub const SAME_PACE: f64 = 1.4;

// ---- Growing modes

/// Nothing in a circuit is faster than a transistor, 1e13 rad/s. A pole beyond that is an artefact of a model.
pub const FASTEST_MODE: f64 = 1e13;
/// A mode counts if it grows by this many nepers in the rest of the run.
pub const LEAST_GROWTH: f64 = 0.1;
/// |λ|·h of a growing mode, in √`reltol`. The rate of growth is off by (|λ|·h)²/4 if it oscillates, and a third of that
/// if not, so this keeps an amplitude within 1 % over ten nepers and over ten times `SEED_VOLTS`' twenty.
pub const OSCILLATING_MODE_STEP: f64 = 1.4;
pub const REAL_MODE_STEP: f64 = 3.0;
/// The same at fifth order, in the fifth root of `reltol`: 60 steps to a cycle, which damp as a Q of 300,000 would.
pub const FIFTH_ORDER_MODE_STEP: f64 = 0.4;
/// The seed from which a mode grows: below any thermal noise, so that a deck's own kick decides, and far above rounding.
pub const SEED_VOLTS: f64 = 1e-9;
/// After this many nepers the seed is kilovolts, and the truncation error has taken over.
pub const FOLLOWED_GROWTH: f64 = 30.0;
/// An oscillation that is faster than the print step is followed for at most this many cycles, which take minutes.
pub const MOST_CYCLES: f64 = 1e5;
/// An ideal amplifier has such artefacts up to here, and they are sought so that the steps can stay above them.
pub const FASTEST_ARTEFACT: f64 = 1e17;
/// The search for modes may take this share of the solves. A step longer than the print step counts as the steps that
/// SPICE would take, up to the limit.
pub const SEARCH_SHARE: f64 = 0.1;
pub const MOST_STEP_WEIGHT: f64 = 16.0;
/// After this many searches they are further and further apart, by up to that limit. The gap then stays below a hundredth
/// of the steps so far.
pub const EAGER_SEARCHES: f64 = 200.0;
/// Each epoch adds solves of this many unknowns in all, about 50 µs, so that a small circuit is searched early on too.
pub const SEARCH_CREDIT: f64 = 4000.0;
/// Gear's method damps a growing mode at steps of this many of its time constants.
pub const BLIND_STEPS: f64 = 16.0;

// ---- Runaways

/// No voltage means anything beyond this: an ampere into an open switch's 1/gmin is ten times less.
pub const HIGHEST_VOLTS: f64 = 1e13;
/// A linear circuit with a growing mode has run away at this many times its sources.
pub const LINEAR_RUNAWAY: f64 = 1e6;
/// Without inductors or controlled sources, only a charge pump exceeds its supply, and none has more stages than this.
pub const MOST_PUMP_STAGES: f64 = 500.0;
