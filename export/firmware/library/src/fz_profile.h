/* Build with FZ_PROFILE, and supply fz_enter_stage, to see where a push spends its time. */
#ifndef FZ_PROFILE_H
#define FZ_PROFILE_H

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    FZ_STAGE_RESAMPLE, /* Each push starts and ends here. */
    FZ_STAGE_CLEAN,
    FZ_STAGE_WHITEN,
    FZ_STAGE_QUANTISE,
    FZ_STAGE_NETWORK,
    FZ_STAGE_DECODE,
    FZ_STAGES
} fz_stage;

#ifdef FZ_PROFILE
void fz_enter_stage(fz_stage stage);
#define FZ_ENTER(stage) fz_enter_stage(stage)
#else
#define FZ_ENTER(stage) ((void)0)
#endif

#ifdef __cplusplus
}
#endif

#endif
