10 Gb/s over 60 cm of stripline, before and after the equalisers
.param rate=10g  ui='1/rate'  post=0.18  zero=1.6g

* The driver: PRBS7 with one tap of de-emphasis, into 50 ohms a side.
vbits bits 0 lfsr(-1 1 0 30p 30p rate 1 [7,6])
elate late 0 delay bits 0 td=ui
gmain txn txp bits 0 '8m*(1-post)'
gpost txp txn late 0 '8m*post'
rtxp txp 0 50
rtxn txn 0 50
ctxp txp 0 0.2p
ctxn txn 0 0.2p

* The channel: a pair between two planes, from its cross-section.
.material core dielectric er=3.7 losstangent=0.014
.material copper metal conductivity=57.6meg roughness=2u
.shape trace trapezoid bottom=110u top=95u height=17u
.layerstack board layer=(copper,17u) layer=(core,130u) layer=(core,147u) layer=(copper,17u)
.fsoptions lossy computers=yes computegd=yes
.model pair w modeltype=fieldsolver layerstack=board fsoptions=lossy
+ conductor=(shape=trace, material=copper, origin=(0,147u))
+ conductor=(shape=trace, material=copper, origin=(290u,147u))
wpair txp txn 0 rxp rxn 0 n=2 l=0.6 fsmodel=pair

* The receiver: its termination, and a linear equaliser with one zero and two poles.
rrxp rxp 0 50
rrxn rxn 0 50
crxp rxp 0 0.2p
crxn rxn 0 0.2p
.param wz='2*pi*zero'  w1='2*pi*5g'  w2='2*pi*10g'
ectle out 0 pole rxp rxn 'w1*w2' wz,0 / wz w1,0 w2,0
rout out 0 1k

.tran 2p 45n
.save v(out)
.eye received v(rxp,rxn) ui=ui start=7n level=0
.eye equalised v(out) ui=ui start=7n level=0
.measure tran height param='equalised.height'
.measure tran jitter param='equalised.jitter'
.end
