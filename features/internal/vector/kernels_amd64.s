#include "go_asm.h"
#include "textflag.h"

#define FOUR(name, bits) \
	DATA name<>+0(SB)/8, $bits; DATA name<>+8(SB)/8, $bits; DATA name<>+16(SB)/8, $bits; DATA name<>+24(SB)/8, $bits; \
	GLOBL name<>(SB), RODATA|NOPTR, $32

FOUR(unsigned, 0x7fffffffffffffff)
FOUR(huge, 0x4c5fffffffffffff) // just under 2¹⁹⁹

// Half of the bits of x, taken from these, are those of 1/√x to 3.5 % (Lomont, Fast inverse square root, 2003).
FOUR(guess, 0x5fe6ec85e7de30da)

// Near q = 1, 1/√q is (35 − 35q + 21q² − 5q³)/16, and nearer still (15 − 10q + 3q²)/8.
FOUR(cubic0, 2.1875)
FOUR(cubic2, 1.3125)
FOUR(cubic3, -0.3125)
FOUR(quadratic0, 1.875)
FOUR(quadratic1, -1.25)
FOUR(quadratic2, 0.375)

#define LESS $0x11
#define LESS_OR_EQUAL $0x12

// func withinKernel(samples []float64, low, high float64) int
TEXT ·withinKernel(SB), NOSPLIT, $0-48
	XORL AX, AX
	CMPB ·accelerated(SB), $0
	JEQ  done
	MOVQ samples_base+0(FP), SI
	MOVQ samples_len+8(FP), DX
	SUBQ $8, DX
	JLT  done
	VBROADCASTSD low+24(FP), Y4
	VBROADCASTSD high+32(FP), Y5

eight:
	VMOVUPD   (SI)(AX*8), Y0
	VMOVUPD   32(SI)(AX*8), Y1
	VCMPPD    LESS, Y0, Y4, Y2
	VCMPPD    LESS, Y1, Y4, Y3
	VCMPPD    LESS, Y5, Y0, Y0
	VCMPPD    LESS, Y5, Y1, Y1
	VANDPD    Y2, Y0, Y0
	VANDPD    Y3, Y1, Y1
	VSHUFPS   $0x88, Y1, Y0, Y0
	VPERMPD   $0xd8, Y0, Y0
	VMOVMSKPS Y0, BX
	INCB      BX
	JNE       found
	ADDQ      $8, AX
	CMPQ      AX, DX
	JLE       eight
	JMP       leave

found:
	BSFL BX, BX
	ADDQ BX, AX

leave:
	VZEROUPPER

done:
	MOVQ AX, ret+40(FP)
	RET

#define STEPS(at, to) \
	VMOVUPD at(SI)(AX*8), to; \
	VCMPPD  LESS_OR_EQUAL, (at+8)(SI)(AX*8), to, to

// func risingKernel(samples []float64) int
TEXT ·risingKernel(SB), NOSPLIT, $0-32
	XORL AX, AX
	CMPB ·accelerated(SB), $0
	JEQ  done
	MOVQ samples_base+0(FP), SI
	MOVQ samples_len+8(FP), DX
	SUBQ $17, DX
	JLT  done

	// The last sixteen steps overlap those before them.
sixteen:
	STEPS(0, Y0)
	STEPS(32, Y1)
	STEPS(64, Y2)
	STEPS(96, Y3)
	VANDPD    Y1, Y0, Y0
	VANDPD    Y3, Y2, Y2
	VANDPD    Y2, Y0, Y0
	VMOVMSKPD Y0, BX
	CMPL      BX, $15
	JNE       leave
	ADDQ      $16, AX
	CMPQ      AX, DX
	JLE       sixteen
	LEAQ      16(DX), BX
	CMPQ      AX, BX
	JEQ       leave
	MOVQ      DX, AX
	JMP       sixteen

leave:
	VZEROUPPER

done:
	MOVQ AX, ret+24(FP)
	RET

#define first Y0
#define second Y1
#define third Y2
#define fourth Y3
#define sizes Y4
#define roots Y5
#define peaks Y6
#define centres Y7

// POWERS adds four samples, whose sizes are in a register, to all but the roots.
#define POWERS(at, size) \
	VMOVUPD     at(SI)(AX*8), Y8; \
	VSUBPD      centres, Y8, Y8; \
	VMULPD      Y8, Y8, Y9; \
	VADDPD      Y8, first, first; \
	VADDPD      Y9, second, second; \
	VFMADD231PD Y8, Y9, third; \
	VFMADD231PD Y9, Y9, fourth; \
	VADDPD      size, sizes, sizes; \
	VMAXPD      size, peaks, peaks

// func sumKernel(s *Sums, samples []float64, centre float64) int
TEXT ·sumKernel(SB), NOSPLIT, $0-48
	XORL AX, AX
	CMPB ·accelerated(SB), $0
	JEQ  done
	MOVQ s+0(FP), DI
	MOVQ samples_base+8(FP), SI
	MOVQ samples_len+16(FP), DX
	ANDQ $-const_Group, DX
	JEQ  done
	VBROADCASTSD centre+32(FP), centres
	VMOVUPD      unsigned<>(SB), Y14
	VMOVUPD      Sums_First(DI), first
	VMOVUPD      Sums_Second(DI), second
	VMOVUPD      Sums_Third(DI), third
	VMOVUPD      Sums_Fourth(DI), fourth
	VMOVUPD      Sums_Size(DI), sizes
	VMOVUPD      Sums_Root(DI), roots
	VMOVUPD      Sums_Peak(DI), peaks

	PCALIGN $32
group:
	VANDPD (SI)(AX*8), Y14, Y10
	VANDPD 32(SI)(AX*8), Y14, Y11
	VANDPD 64(SI)(AX*8), Y14, Y12
	VANDPD 96(SI)(AX*8), Y14, Y13

	// As whole numbers, the sizes keep their order, and NaN is the largest.
	VPMAXUD   Y10, Y11, Y8
	VPMAXUD   Y12, Y13, Y9
	VPMAXUD   Y8, Y9, Y8
	VPCMPGTQ  huge<>(SB), Y8, Y8
	VMOVMSKPD Y8, BX
	TESTL     BX, BX
	JNE       leave

	POWERS(0, Y10)
	VSQRTPD Y10, Y10
	POWERS(32, Y11)
	VSQRTPD Y11, Y11
	POWERS(64, Y12)
	VSQRTPD Y12, Y12
	POWERS(96, Y13)

	// The processor's square root takes longer than all the rest, so the last four are worked out beside it.
	// For any guess y at 1/√x, √x is xy/√q with q = xy². Two rounds of that give it to 1e-15.
	VPSRLQ      $1, Y13, Y8
	VMOVDQU     guess<>(SB), Y9
	VPSUBQ      Y8, Y9, Y8        // y
	VMULPD      Y8, Y13, Y13      // xy
	VMULPD      Y8, Y13, Y9       // q
	VMOVUPD     cubic3<>(SB), Y15
	VFMADD213PD cubic2<>(SB), Y9, Y15
	VFMSUB213PD cubic0<>(SB), Y9, Y15
	VFMADD213PD cubic0<>(SB), Y9, Y15
	VMULPD      Y15, Y8, Y8
	VMULPD      Y15, Y13, Y13
	VMULPD      Y8, Y13, Y9
	VMOVUPD     quadratic2<>(SB), Y15
	VFMADD213PD quadratic1<>(SB), Y9, Y15
	VFMADD213PD quadratic0<>(SB), Y9, Y15

	VADDPD      Y10, roots, roots
	VADDPD      Y11, roots, roots
	VADDPD      Y12, roots, roots
	VFMADD231PD Y15, Y13, roots
	ADDQ        $const_Group, AX
	CMPQ        AX, DX
	JLT         group

leave:
	VMOVUPD first, Sums_First(DI)
	VMOVUPD second, Sums_Second(DI)
	VMOVUPD third, Sums_Third(DI)
	VMOVUPD fourth, Sums_Fourth(DI)
	VMOVUPD sizes, Sums_Size(DI)
	VMOVUPD roots, Sums_Root(DI)
	VMOVUPD peaks, Sums_Peak(DI)
	VZEROUPPER

done:
	MOVQ AX, ret+40(FP)
	RET
