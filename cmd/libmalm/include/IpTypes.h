/* The types of libmalm's interface. They are those of a default build of Ipopt. */
#ifndef MALM_IPTYPES_H
#define MALM_IPTYPES_H

typedef double ipnumber;
typedef int ipindex;

/* The printf conversion of an ipindex. */
#define IPOPT_INDEX_FORMAT "d"

/* Programs put this in front of their callbacks; the convention is the platform's usual one. */
#ifndef IPOPT_CALLCONV
#define IPOPT_CALLCONV
#endif

#endif
