* An inverter, a NAND and a NOR, each with a load of two gates. §3.3's 3 sigma is 20 %, and W varies by as much as Lg.
.param lg3=agauss(0, {0.2*gate}, 3) w3=agauss(0, {0.2*gate}, 3) vth3=agauss(0, {0.2*threshold}, 3) tox3=gauss(1, 0.2, 3)
.param load={2*3*2*unit*gate*gate*3.9*8.854p/oxide}
.global rail
vdd rail 0 {supply}

.subckt nfet d g s k=1
m1 d g s 0 n w={k*2*unit*gate + w3} l={gate + lg3} tox={oxide*tox3} delvto={vth3}
.ends

.subckt pfet d g s k=1
m1 d g s rail p w={k*4*unit*gate + w3} l={gate + lg3} tox={oxide*tox3} delvto={vth3}
.ends

xin inv in 0 nfet
xip inv in rail pfet
cinv inv 0 {load}

* Assumed: stacked transistors are 1.3 times as wide, as in a library's cell. Input A is the one next to the output.
.subckt nand y a b
xn1 y a stack nfet k=1.3
xn2 stack b 0 nfet k=1.3
xp1 y a rail pfet
xp2 y b rail pfet
c1 y 0 {load}
.ends

.subckt nor y a b
xp1 y a top pfet k=1.3
xp2 top b rail pfet k=1.3
xn1 y a 0 nfet
xn2 y b 0 nfet
c1 y 0 {load}
.ends

xa nand in rail nand
xab nand_b rail in nand
xo nor in 0 nor
xob nor_b 0 in nor

* The slopes are differences of slews, so those must be right to a small part of a picosecond.
.option accurate
.tran 1p 400p
.measure tran inv_rise trig v(inv) val={0.1*supply} rise=1 targ v(inv) val={0.9*supply} rise=1
.measure tran inv_fall trig v(inv) val={0.9*supply} fall=1 targ v(inv) val={0.1*supply} fall=1
.measure tran nand_rise trig v(nand) val={0.1*supply} rise=1 targ v(nand) val={0.9*supply} rise=1
.measure tran nand_fall trig v(nand) val={0.9*supply} fall=1 targ v(nand) val={0.1*supply} fall=1
.measure tran nor_rise trig v(nor) val={0.1*supply} rise=1 targ v(nor) val={0.9*supply} rise=1
.measure tran nor_fall trig v(nor) val={0.9*supply} fall=1 targ v(nor) val={0.1*supply} fall=1
.measure tran nand_b_rise trig v(nand_b) val={0.1*supply} rise=1 targ v(nand_b) val={0.9*supply} rise=1
.measure tran nand_b_fall trig v(nand_b) val={0.9*supply} fall=1 targ v(nand_b) val={0.1*supply} fall=1
.measure tran nor_b_rise trig v(nor_b) val={0.1*supply} rise=1 targ v(nor_b) val={0.9*supply} rise=1
.measure tran nor_b_fall trig v(nor_b) val={0.9*supply} fall=1 targ v(nor_b) val={0.1*supply} fall=1
