/* The release of Ipopt whose C interface libmalm provides, for programs that test it. */
#ifndef MALM_IPOPTCONFIG_H
#define MALM_IPOPTCONFIG_H

#define IPOPT_VERSION "3.14.15"
#define IPOPT_VERSION_MAJOR 3
#define IPOPT_VERSION_MINOR 14
#define IPOPT_VERSION_RELEASE 15

/* Tells these headers from Ipopt's own. */
#define IPOPT_IS_MALM 1

#endif
