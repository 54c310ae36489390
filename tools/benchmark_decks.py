"""The benchmark's decks. Each function returns one deck's text, the same at every call."""

import random
from pathlib import Path

CMOS = """\
.model nch nmos level=49 version=3.3.0 tox=4n xj=0.1u nch=3e17 vth0=0.42 k1=0.58 k2=0.003
+ dvt0=1.2 dvt1=0.45 nlx=1.6e-7 u0=280 ua=-1.2e-9 ub=2.2e-18 uc=5e-11 vsat=1.1e5 rdsw=150
+ lint=15n voff=-0.09 nfactor=2 eta0=0.004 dsub=0.02 pclm=0.8 pdiblc1=0.15 pdiblc2=0.003
+ cj=9.5e-4 mj=0.38 pb=0.8 cjsw=2.5e-10 mjsw=0.12 cgso=3.5e-10 cgdo=3.5e-10 capmod=2 xpart=0
.model pch pmos level=49 version=3.3.0 tox=4n xj=0.1u nch=4e17 vth0=-0.44 k1=0.57 k2=0.03
+ dvt0=0.6 dvt1=0.3 nlx=1e-7 u0=110 ua=1.3e-9 ub=1e-21 uc=-1e-10 vsat=1.6e5 rdsw=300
+ lint=20n voff=-0.09 nfactor=1.9 eta0=0.03 dsub=0.3 pclm=1.2 pdiblc1=0.002 pdiblc2=0.01
+ cj=1.15e-3 mj=0.41 pb=0.85 cjsw=2.1e-10 mjsw=0.32 cgso=3.3e-10 cgdo=3.3e-10 capmod=2 xpart=0
.subckt inv a y vdd w=1u
mn y a 0 0 nch l=0.18u w={w} ad={w*0.5u} as={w*0.5u} pd={2*w+1u} ps={2*w+1u}
mp y a vdd vdd pch l=0.18u w={2.4*w} ad={w*1.2u} as={w*1.2u} pd={4.8*w+1u} ps={4.8*w+1u}
.ends
vdd vdd 0 1.8"""


def deck(title: str, body: list[str], analysis: str, probes: list[str]) -> str:
    saved = " ".join(f"v({node})" for node in probes)
    return "\n".join([title, *body, f".save {saved}", analysis, ".end", ""])


def bits(name: str, node: str, count: int, period_ps: int, seed: int) -> str:
    """A random bit stream with 30 ps edges."""
    rng, level, lines = random.Random(seed), 0.0, [f"{name} {node} 0 pwl(0 0"]
    for k in range(1, count):
        if rng.random() < 0.5:
            lines.append(f"+ {k * period_ps}p {level} {k * period_ps + 30}p {1.8 - level}")
            level = 1.8 - level
    return "\n".join(lines) + ")"


def rectifier() -> str:
    """Cost per time step: a tiny circuit held to a million steps by its tmax."""
    body = [".model dd d is=50p rs=0.05 cjo=20p m=0.35 n=1.4", "vs a b sin(0 15 60)"]
    body += ["d1 a p dd", "d2 n a dd", "d3 b p dd", "d4 n b dd"]
    body += ["cl p n 220u", "rl p n 470", "rb b 0 1meg", "rn n 0 1meg", "eo out 0 p n 1", ".options method=gear"]
    return deck("Bridge rectifier", body, ".tran 1u 1 0 1u", ["out"])


def ladder(sections: int = 1000) -> str:
    """An inverter on 10 mm of wire, written out as RLC sections."""
    body = [CMOS, bits("vin", "in", 40, 500, 1), "xd in n0 vdd inv w=30u", f"xr n{sections} out vdd inv w=1u"]
    mm = 10 / sections
    for k in range(sections):
        body += [f"r{k} n{k} m{k} {13.75 * mm:.6g}", f"l{k} m{k} n{k + 1} {0.58 * mm:.6g}n"]
        body += [f"c{k} n{k + 1} 0 {78 * mm:.6g}f"]
    return deck("Inverter on an RLC ladder", body, ".tran 1p 20n", ["n0", f"n{sections}", "out"])


def lossy_line() -> str:
    """The same wire as one O element."""
    body = [CMOS, bits("vin", "in", 40, 500, 1), "xd in near vdd inv w=30u", "xr far out vdd inv w=1u"]
    body += ["o1 near 0 far 0 wire", ".model wire ltra r=13.75k l=580n c=78p len=10m"]
    return deck("Inverter on a lossy line", body, ".tran 1p 20n", ["near", "far", "out"])


def bus(wires: int = 8, sections: int = 50) -> str:
    """A 5 mm bus: capacitance between neighbours, mutual inductance between all wires."""
    body, mm = [CMOS], 5 / sections
    for w in range(wires):
        body += [bits(f"vin{w}", f"in{w}", 20, 500, 10 + w), f"xd{w} in{w} w{w}_0 vdd inv w=20u"]
        body += [f"xr{w} w{w}_{sections} out{w} vdd inv w=1u"]
        for k in range(sections):
            body += [f"r{w}_{k} w{w}_{k} m{w}_{k} {25 * mm:.6g}", f"l{w}_{k} m{w}_{k} w{w}_{k + 1} {0.7 * mm:.6g}n"]
            body += [f"c{w}_{k} w{w}_{k + 1} 0 {50 * mm:.6g}f"]
            body += [f"cc{w}_{k} w{w}_{k + 1} w{w - 1}_{k + 1} {35 * mm:.6g}f"] if w else []
            body += [f"k{w}_{u}_{k} l{w}_{k} l{u}_{k} {0.6 ** (w - u):.6g}" for u in range(w)]
    return deck("Coupled bus", body, ".tran 1p 10n", [f"w{w}_{sections}" for w in (0, 3, 4, 7)])


def clock_mesh(flops: int, trunks: int, rows: int, buffers: int) -> str:
    """Vertical trunks with parallel buffers, horizontal trunks in 100 um sections, a stub per flip-flop."""
    rng, columns = random.Random(flops), 20 * trunks + 1
    body = [CMOS, "vclk clk 0 pulse(0 1.8 0.2n 0.1n 0.1n 2.4n 5n)"]
    for y in range(rows):
        body += [f"rh{x}_{y} h{x}_{y} h{x + 1}_{y} 3.5" for x in range(columns - 1)]
        body += [f"ch{x}_{y} h{x}_{y} 0 14f" for x in range(columns)]
    for t in range(trunks):
        x = 20 * t + 10
        body += [f"rv{t}_{y} h{x}_{y} h{x}_{y + 1} 0.33" for y in range(rows - 1)]
        body += [f"rp{t}_{y} p{t}_{y} p{t}_{y + 1} 0.33" for y in range(rows - 1)]
        body += [f"cp{t}_{y} p{t}_{y} 0 20f" for y in range(rows)]
        body += [f"xp{t}_{b} clk p{t}_{b * rows // (buffers // 8)} vdd inv w=16u" for b in range(buffers // 8)]
        for b in range(buffers):
            y = b * rows // buffers
            body += [f"xb{t}_{b} p{t}_{y} o{t}_{b} vdd inv w=8u", f"ro{t}_{b} o{t}_{b} h{x}_{y} 2"]
    for f in range(flops):
        x, y = int(rng.betavariate(2, 1.5) * columns), int(rng.betavariate(1.3, 1.3) * rows)
        um = rng.uniform(3, 42)
        body += [f"rs{f} h{x}_{y} s{f} 12", f"cs{f} s{f} 0 {0.1 * um:.4g}f"]
        body += [f"rf{f} s{f} ff{f} {0.3 * um + 6:.4g}", f"cf{f} ff{f} 0 {3 + 0.1 * um:.4g}f"]
    return deck("Clock trunk mesh", body, ".tran 5p 5n", [f"ff{f}" for f in range(0, flops, flops // 5)][:5])


def power_grid(side: int = 150) -> str:
    """A linear two-dimensional grid with package inductance and switching loads."""
    rng, body = random.Random(side), ["vdd vdd 0 1.8"]
    for x in range(side):
        for y in range(side):
            node = f"g{x}_{y}"
            body += [f"rx{x}_{y} {node} g{x + 1}_{y} {rng.uniform(0.4, 0.8):.3f}"] if x + 1 < side else []
            body += [f"ry{x}_{y} {node} g{x}_{y + 1} {rng.uniform(0.4, 0.8):.3f}"] if y + 1 < side else []
            body += [f"c{x}_{y} {node} 0 {rng.uniform(0.3, 0.9):.3f}p"]
            if x % 25 == 12 and y % 25 == 12:
                body += [f"lp{x}_{y} vdd b{x}_{y} 0.2n", f"rp{x}_{y} b{x}_{y} {node} 0.25"]
            if rng.random() < 0.1:
                start = 100 * rng.randrange(1, 10)
                body += [f"i{x}_{y} {node} 0 pulse(0 {rng.uniform(2, 9):.2f}m {start}p 100p 100p 100p 2n)"]
    return deck("Power grid", body, ".tran 10p 10n", [f"g{k * side // 5}_{k * side // 7}" for k in range(5)])


def gate_path(samples: int = 200) -> tuple[str, str]:
    """Monte Carlo on twelve gates and their wires: (as HSPICE spells it, as an ngspice loop)."""
    body = ["Gate path under variation", CMOS, "vin n0 0 pulse(0 1.8 50p 50p 50p 1.2n 3n)"]
    body += [".subckt stage a y vdd", "xi a d vdd inv w={agauss(2u,0.2u,3)}"]
    body += ["r1 d y {agauss(200,20,3)}", "c1 d 0 {agauss(10f,1f,3)}", "c2 y 0 {agauss(10f,1f,3)}", ".ends"]
    body += [f"x{k} n{k} n{k + 1} vdd stage" for k in range(12)] + [".save v(n0) v(n12)"]
    measure = "tran tpd trig v(n0) val=0.9 rise=1 targ v(n12) val=0.9 rise=1"
    sweep = [f".tran 2p 1.2n sweep monte={samples}", f".measure {measure}"]
    loop = [".control", f"repeat {samples}", "mc_source", "tran 2p 1.2n 0 20p", f"meas {measure}", "destroy all", "end", ".endc"]
    return "\n".join([*body, *sweep, ".end", ""]), "\n".join([*body, *loop, ".end", ""])


def oscillator() -> str:
    """Cost per cycle: a cross-coupled pair on a tank, for a thousand cycles."""
    body = [CMOS, "it tail 0 2m", "ik a b pulse(0 50u 0.1n 10p 10p 100p)"]
    for own, other in ("ab", "ba"):
        body += [f"l{own} vdd {own}1 3n", f"r{own} {own}1 {own} 4", f"c{own} {own} 0 2p", f"m{own} {own} {other} tail 0 nch l=0.18u w=30u"]
    return deck("LC oscillator", body, ".tran 20p 500n", ["a"])


def temperature_sweep() -> str:
    """Cost per point of a sweep that changes every device."""
    body = [CMOS, "x1 a a vdd inv", "x2 a b vdd inv w=2u", "x3 b c vdd inv", "r1 b 0 20k", "r2 c vdd 10k"]
    return deck("Self-biased inverters over temperature", body, ".dc temp -40 125 0.02", ["a", "b"])


def memory_array(side: int = 32) -> str:
    """Six-transistor cells on resistive word and bit lines, of which one row is written."""
    body = [CMOS, ".subckt cell t f w vdd", "x1 q n vdd inv w=0.3u", "x2 n q vdd inv w=0.3u", "mt t w q 0 nch l=0.18u w=1u"]
    body += ["mf f w n 0 nch l=0.18u w=1u", ".ends", bits("vd", "d", 10, 1000, 4), "xd d e vdd inv w=40u"]
    body += ["vw3 w3_0 0 pulse(0 1.8 0.4n 50p 50p 0.4n 1n)", *(f"vw{y} w{y}_0 0 0" for y in range(side) if y != 3)]
    for x in range(side):
        body += [f"xt{x} d t{x}_0 vdd inv w=4u", f"xf{x} e f{x}_0 vdd inv w=4u"]
        for y in range(side):
            body += [f"x{x}_{y} t{x}_{y + 1} f{x}_{y + 1} w{y}_{x + 1} vdd cell", f".ic v(x{x}_{y}.q)=0"]
            body += [f"r{line}{x}_{y} {line}{x}_{y} {line}{x}_{y + 1} 2" for line in "tf"]
            body += [f"rw{x}_{y} w{y}_{x} w{y}_{x + 1} 5"]
    return deck("Memory array", body, ".tran 10p 10n", [f"t5_{side}", "x5_3.q"])


def bits_through(touchstone: Path, count: int) -> str:
    return f"""25 Gb/s through a measured pair
vbits bits 0 lfsr(-1 1 0 15p 15p 25g 123456789 [31,28])
ep sp 0 bits 0 0.5
en sn 0 bits 0 -0.5
r1 sp p1 45
r3 sn p3 45
r2 p2 0 55
r4 p4 0 55
s1 p1 p2 p3 p4 0 mname=pair
.model pair s tstonefile='{touchstone}'
.save v(p2)
{".eye received v(p2,p4) ui=40p start=5n" if count > 1 else ""}
.tran 1p {count * 40}p
.end
"""


def stripline_pair() -> str:
    return """A pair from its cross-section
.material core dielectric er=3.7 losstangent=0.014
.material copper metal conductivity=57.6meg
.shape trace trapezoid bottom=110u top=95u height=17u
.layerstack board layer=(copper,17u) layer=(core,130u) layer=(core,147u) layer=(copper,17u)
.fsoptions lossy computers=yes computegd=yes
.model pair w modeltype=fieldsolver layerstack=board fsoptions=lossy
+ conductor=(shape=trace, material=copper, origin=(0,147u))
+ conductor=(shape=trace, material=copper, origin=(290u,147u))
v1 a 0 ac 1
r1 b 0 50
r2 c 0 50
r3 d 0 50
w1 a b 0 c d 0 n=2 l=0.1 fsmodel=pair
.ac lin 1 1g 1g
.end
"""
