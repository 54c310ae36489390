* Cards and macromodels for the decks in this folder.
.model dsig d(is=3n rs=0.6 n=1.75 cjo=3p m=0.4 tt=15n bv=100)
.model dpwr d(is=8n rs=0.03 n=1.8 cjo=12p tt=100n bv=1200)
.model dsch d(is=20u rs=0.06 n=1.3 cjo=150p m=0.35)
.model dzen d(is=1n bv=6.2 ibv=1m rs=3 cjo=40p)
.model qn npn(is=8f bf=180 vaf=80 ikf=0.08 rb=15 rc=1 cje=5p cjc=3p tf=350p tr=30n)
.model qp pnp(is=2f bf=150 vaf=30 ikf=0.08 rb=15 rc=2 cje=8p cjc=7p tf=400p tr=40n)
.model sw sw(vt=0.5 vh=0.02 ron=0.05 roff=1meg)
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
* An amplifier with one pole and no limit.
.subckt ota p n o gbw=2meg
g1 0 x p n 1m
r1 x 0 200meg
c1 x 0 {1m/6.2832/gbw}
e1 y 0 x 0 1
ro y o 40
.ends
* One with a gain node, a pole and a limiter.
.subckt opamp p n o
e1 a 0 p n 2e5
r1 a x 1k
c1 x 0 10u
b1 y 0 v=10*tanh(v(x)/10)
ro y o 40
.ends
