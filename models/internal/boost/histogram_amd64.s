#include "go_asm.h"
#include "textflag.h"

#define HISTOGRAM (8*const_bins)

// ADD adds X0, a pull and 1, to the bin of row AX in a column.
#define ADD(column, k) \
	MOVBLZX (column)(AX*1), BX;          \
	MOVQ    (k*HISTOGRAM)(DI)(BX*8), X1; \
	ADDPS   X0, X1;                      \
	MOVQ    X1, (k*HISTOGRAM)(DI)(BX*8)

// func tally(histograms *[8]histogram, columns *[8][]uint8, rows []int32, pulls []float32)
TEXT ·tally(SB), NOSPLIT, $0-64
	MOVQ histograms+0(FP), DI
	MOVQ columns+8(FP), AX
	MOVQ 0(AX), R8
	MOVQ 24(AX), R9
	MOVQ 48(AX), R10
	MOVQ 72(AX), R11
	MOVQ 96(AX), R12
	MOVQ 120(AX), R13
	MOVQ 144(AX), R14
	MOVQ 168(AX), R15
	MOVQ rows_base+16(FP), SI
	MOVQ pulls_base+40(FP), DX
	MOVL $0x3f800000, AX       // 1
	MOVQ AX, X2
	XORQ CX, CX
	JMP  test

row:
	MOVL     (SI)(CX*4), AX
	MOVSS    (DX)(CX*4), X0
	UNPCKLPS X2, X0
	ADD(R8, 0)
	ADD(R9, 1)
	ADD(R10, 2)
	ADD(R11, 3)
	ADD(R12, 4)
	ADD(R13, 5)
	ADD(R14, 6)
	ADD(R15, 7)
	INCQ     CX

test:
	CMPQ CX, rows_len+24(FP)
	JLT  row
	RET

// func subtract(from, taken []histogram)
TEXT ·subtract(SB), NOSPLIT, $0-48
	MOVQ  from_base+0(FP), DI
	MOVQ  taken_base+24(FP), SI
	MOVQ  from_len+8(FP), CX
	IMULQ $HISTOGRAM, CX
	XORQ  AX, AX
	JMP   test

bins:
	MOVUPS (DI)(AX*1), X0
	MOVUPS 16(DI)(AX*1), X1
	MOVUPS (SI)(AX*1), X2
	MOVUPS 16(SI)(AX*1), X3
	SUBPS  X2, X0
	SUBPS  X3, X1
	MOVUPS X0, (DI)(AX*1)
	MOVUPS X1, 16(DI)(AX*1)
	ADDQ   $32, AX

test:
	CMPQ AX, CX
	JLT  bins
	RET
