#include "go_asm.h"
#include "textflag.h"

#define BROADCAST(constant, x, y) MOVQ constant, AX; VMOVQ AX, x; VPBROADCASTQ x, y

// func updateAVX2(banks *[11]bank, next *step)
//
// DI walks the banks and SI the advances. BX is the offset of four lanes.
TEXT ·updateAVX2(SB), NOSPLIT, $0-16
	MOVQ banks+0(FP), DI
	MOVQ next+8(FP), DX
	LEAQ step_advances(DX), SI
	LEAQ step__size(DX), CX
	BROADCAST($0x3ff0000000000000, X15, Y15) // 1
	BROADCAST($0x39b4484bfeebc2a0, X14, Y14) // 1e-30
	BROADCAST($1023, X13, Y13)               // the bias of an exponent
	BROADCAST($0x3fd5555555555555, X12, Y12) // 1/3
	BROADCAST($0x3fe0000000000000, X11, Y11) // 1/2
	VBROADCASTSD step_value(DX), Y10

shape:
	VBROADCASTSD (SI), Y9 // advance
	XORQ         BX, BX

four:
	VMOVUPD step_wandered(DX)(BX*1), Y0      // wandered
	VMOVUPD bank_driftVariance(DI)(BX*1), Y1
	VMULPD  Y1, Y9, Y2
	VADDPD  bank_covariance(DI)(BX*1), Y2, Y2 // carried
	VADDPD  bank_covariance(DI)(BX*1), Y2, Y3
	VMULPD  Y9, Y3, Y3
	VADDPD  bank_levelVariance(DI)(BX*1), Y3, Y3
	VMULPD  Y9, Y9, Y4
	VMULPD  Y12, Y4, Y4
	VMULPD  Y0, Y4, Y4
	VADDPD  step_diffused(DX)(BX*1), Y4, Y4
	VADDPD  Y4, Y3, Y3                        // levelVariance
	VMULPD  Y9, Y11, Y4
	VMULPD  Y0, Y4, Y4
	VADDPD  Y4, Y2, Y2                        // covariance
	VADDPD  step_noise(DX)(BX*1), Y3, Y4
	VMAXPD  Y4, Y14, Y4                       // total, or its NaN
	VDIVPD  Y4, Y15, Y5                       // precision

	VMULPD  bank_mantissa(DI)(BX*1), Y4, Y4
	VPSRLQ  $52, Y4, Y6
	VPSUBQ  Y13, Y6, Y6
	VPSLLQ  $52, Y6, Y7
	VPSUBQ  Y7, Y4, Y4
	VMOVUPD Y4, bank_mantissa(DI)(BX*1)
	VPADDQ  bank_exponent(DI)(BX*1), Y6, Y6
	VMOVUPD Y6, bank_exponent(DI)(BX*1)

	VMULPD  bank_drift(DI)(BX*1), Y9, Y4
	VADDPD  bank_level(DI)(BX*1), Y4, Y4 // the level expected
	VSUBPD  Y4, Y10, Y6                  // surprise
	VMULPD  Y5, Y6, Y7                   // pull
	VMULPD  Y7, Y3, Y8
	VADDPD  Y8, Y4, Y4
	VMOVUPD Y4, bank_level(DI)(BX*1)
	VMULPD  Y7, Y2, Y8
	VADDPD  bank_drift(DI)(BX*1), Y8, Y8
	VMOVUPD Y8, bank_drift(DI)(BX*1)
	VMULPD  Y7, Y6, Y6
	VADDPD  bank_squares(DI)(BX*1), Y6, Y6
	VMOVUPD Y6, bank_squares(DI)(BX*1)

	VMULPD  step_noise(DX)(BX*1), Y5, Y4 // kept
	VMULPD  Y4, Y3, Y3
	VMOVUPD Y3, bank_levelVariance(DI)(BX*1)
	VMULPD  Y4, Y2, Y4
	VMOVUPD Y4, bank_covariance(DI)(BX*1)
	VMULPD  Y2, Y2, Y2
	VMULPD  Y5, Y2, Y2
	VADDPD  Y0, Y1, Y1
	VSUBPD  Y2, Y1, Y1
	VMAXPD  Y1, Y14, Y1
	VMOVUPD Y1, bank_driftVariance(DI)(BX*1)

	XORQ $32, BX
	JNZ  four
	ADDQ $bank__size, DI
	ADDQ $8, SI
	CMPQ SI, CX
	JB   shape
	VZEROUPPER
	RET
