#include "textflag.h"

// NOTE stores the place after the lowest bit that is set in BX, and clears it.
#define NOTE(at) \
	TZCNTL BX, R8; \
	BLSRL  BX, BX; \
	LEAL   1(AX)(R8*1), R8; \
	MOVW   R8, at(R9)

#define EVERY_BYTE(X, Y) \
	VMOVD        BX, X; \
	VPBROADCASTB X, Y

// func startsKernel(text []byte, separator byte, starts []uint16) (read, count int)
TEXT ·startsKernel(SB), NOSPLIT, $0-72
	XORL AX, AX
	XORL CX, CX
	CMPB ·accelerated(SB), $0
	JEQ  done
	MOVQ text_base+0(FP), SI
	MOVQ text_len+8(FP), DX
	MOVQ starts_base+32(FP), DI
	ANDQ $-32, DX
	JEQ  done
	MOVBLZX separator+24(FP), BX
	EVERY_BYTE(X4, Y4)
	MOVL    $0x22, BX // a quote
	EVERY_BYTE(X5, Y5)
	MOVL    $0x20, BX // a space
	EVERY_BYTE(X6, Y6)

stretch:
	VMOVDQU   (SI)(AX*1), Y0
	VPCMPEQB  Y0, Y4, Y1
	VPCMPEQB  Y0, Y5, Y2
	VPCMPGTB  Y0, Y6, Y3
	VPOR      Y1, Y2, Y2
	VPOR      Y2, Y3, Y3
	VPMOVMSKB Y3, BX
	LEAQ      (DI)(CX*2), R9
	POPCNTL   BX, R8
	ADDQ      R8, CX

	// Storing six however few there are costs less than a branch that cannot be foreseen.
six:
	NOTE(0)
	NOTE(2)
	NOTE(4)
	NOTE(6)
	NOTE(8)
	NOTE(10)
	ADDQ  $12, R9
	TESTL BX, BX
	JNE   six
	ADDQ  $32, AX
	CMPQ  AX, DX
	JLT   stretch
	VZEROUPPER

done:
	MOVQ AX, read+56(FP)
	MOVQ CX, count+64(FP)
	RET
