* The chips of Terai et al., "A Clock Distribution Circuit Layout Design Tool for Large-scale and High-speed ASICs".
* Published: the flip-flop counts, periods and numbers of stages; the trunks' pitches; 100 um sections; stubs of 0.28 um;
* and trunks of 18 and 2 um, which stand here as the least widths.
* Inferred: the buffer's size and each chip's height, from the buffer counts; the capacitances, so that the pins are over
* half of the load; each repair's target, from the skew that it reached; the sheet resistance, and each placement, chosen
* among a few hundred for Table 2's densities, skews and cuts. So those figures are calibration.
* Assumed: the BSIM3 cards, the vias, 1 mA/um against electromigration, and the chips' widths.
.param node=0.18u
.param supply={node > 0.2u ? 2.5 : 1.8} oxide={node > 0.2u ? 5.7n : 4.1n}
.model n nmos level=8 version=3.3.0 tox={oxide} xj=0.12u nch=2.4e17 vth0=0.43 k1=0.55 k2=0 dvt0=1.1 dvt1=0.5 nlx=0.15u
+ u0=300 ua=-1n ub=2e-18 uc=4e-11 vsat=105k rdsw=170 lint=12n eta0=0.01 dsub=0.1 pclm=0.9 nfactor=1.8
+ cj=1m mj=0.4 pb=0.8 cjsw=0.2n mjsw=0.15 cgso=0.3n cgdo=0.3n capmod=2 xpart=0
.model p pmos level=8 version=3.3.0 tox={oxide} xj=0.12u nch=3.5e17 vth0=-0.45 k1=0.55 k2=0.02 dvt0=0.7 dvt1=0.35 nlx=0.1u
+ u0=115 ua=1.2n ub=1e-21 uc=-9e-11 vsat=150k rdsw=320 lint=18n eta0=0.03 dsub=0.3 pclm=1.1 nfactor=1.8
+ cj=1.1m mj=0.42 pb=0.85 cjsw=0.2n mjsw=0.3 cgso=0.3n cgdo=0.3n capmod=2 xpart=0
.param wn={node > 0.2u ? 9u : 8u} wp={2.3*wn}
.param cff={node > 0.2u ? 11f : 12f} stages=2 predrivers=1 compare=1

vdd vdd 0 {supply}
vclk in 0 pulse(0 {supply} 0 {period/50} {period/50} {0.48*period} {period})
.clocktree clk pmos=p nmos=n l={node} wp={wp} wn={wn} vdd={supply} period={period} stages={stages}
+ predrivers={predrivers} rsh=0.13 carea=19.25u cfringe=44p cff={cff} wv=18u wh=2u
+ borrow=0 target={target} compare={compare} in=in supply=vdd
+ flops={flops} width={width} height={height} seed={seed} clusters={clusters} spread={spread} background={background}
