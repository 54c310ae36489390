A wire whose return runs through the substrate
* Every value is assumed. The ground wires are thin and far away, so the substrate's resistivity decides the return.
.param rhosub=1e-5 length=8m source=40 load=100f
.model wire ladder w=2u t=0.9u s=40u h=2.5u wg=0.5u rho=2.8e-8 rhosub={rhosub} er=3.9
.wiredelay model wire=wire length={length} rs={source} cl={load} level=0.9
vin in 0 pwl(0 0 1p 1)
rs in near {source}
u1 near far 0 wire l={length} n=200
cl far 0 {load}
.save v(far)
.step param rhosub list 1e-7 1e-6 1e-5 1e-4 1e-3
.tran 1p 2n
.measure tran t_sim trig v(in) val=0.5 rise=1 targ v(far) val=0.9 rise=1
.measure tran t_model param=model.delay
.measure tran t_exact param=model.exact
.measure tran t_ideal param=model.ideal
.measure step worst_exact max par('1 + abs(t_exact/t_sim - 1)') goal=1 tol=0.02
.figure step log=x xlabel="substrate resistivity" xunit="Ω·m" ylabel=delay yunit=s "two poles"=t_model "whole line"=t_exact
+ style=dashes "ideal ground"=t_ideal style=dots simulated=t_sim
.end
