/* Keeps the Go runtime and the host program from harming each other. */
#include <stdio.h>

#include "bridge.h"

void print_log(const char *text, size_t length) {
  fwrite(text, 1, length, stdout); /* through stdio, to keep its place among the host's lines */
  fflush(stdout);
}

void print_refusal(const char *function, const char *cause) { fprintf(stderr, "malm: %s: %s\n", function, cause); }

/* Go computes with NaN and rounds to nearest. A host may trap the one, or change the other. */
void enter(fenv_t *hosts) {
  fegetenv(hosts);
  fesetenv(FE_DFL_ENV);
}

void leave(const fenv_t *hosts) { fesetenv(hosts); }

#ifdef _WIN32

bool may_enter(const char *function) { return true; }

#else

#include <pthread.h>
#include <signal.h>

static bool forked;

static void note_fork(void) { forked = true; }

/* A handler that interrupts Go code would overrun the small stack of a goroutine, unless it
 * runs on the signal stack. The runtime sees to that only for the handlers older than itself. */
static void move_handlers_to_signal_stack(void) {
  for (int number = 1; number < NSIG; number++) {
    struct sigaction action;
    if (sigaction(number, NULL, &action) == 0 && action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN &&
        !(action.sa_flags & SA_ONSTACK)) {
      action.sa_flags |= SA_ONSTACK;
      sigaction(number, &action, NULL);
    }
  }
}

bool may_enter(const char *function) {
  if (forked) { /* the runtime's threads were left in the parent, and it would wait for them for ever */
    if (function)
      print_refusal(function, "the library cannot be used after fork; start the worker as a new process "
                              "(in Python, with multiprocessing's spawn method) or use threads");
    return false;
  }
  move_handlers_to_signal_stack();
  return true;
}

/* The runtime starts between these two constructors, and its threads keep the signal mask that
 * they find. So they never take a signal that is meant for the host. */
static sigset_t loaders_mask;
static fenv_t loaders_environment;

__attribute__((constructor(101))) static void before_runtime(void) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &loaders_mask);
  enter(&loaders_environment);
}

__attribute__((constructor)) static void after_runtime(void) {
  leave(&loaders_environment);
  pthread_sigmask(SIG_SETMASK, &loaders_mask, NULL);
  pthread_atfork(NULL, NULL, note_fork);
}

#endif
