"""What we let FFmpeg open, and what each format can tell of its clock."""

from __future__ import annotations

# Formats that hold their own audio. Left out are playlists and scripts (hls, concat, dash, imf, sdp, avisynth), which
# open other files or the network; pictures and text; and bare samples, which any bytes would pass for.
SELF_CONTAINED = (
    "3dostr,4xm,aa,aac,aax,ac3,ac4,ace,acm,act,ads,adx,aea,aiff,aix,alp,amr,apac,apc,ape,apm,argo_asf,argo_brp,argo_cvg,"
    "asf,ast,au,avi,avr,avs,bethsoftvid,bfi,bfstm,bink,binka,boa,bonk,brstm,c93,caf,codec2,dcstr,derf,dhav,dsf,dsicin,"
    "dss,dts,dtshd,dv,dxa,ea,eac3,epaf,film_cpk,flac,flv,fsb,fwse,genh,gxf,hca,hcom,hxvs,iamf,iff,ifv,ilbc,ipmovie,ircam,"
    "iss,ivr,jv,kux,kvag,laf,lc3,live_flv,loas,lvf,lxf,matroska,mca,mlp,mmf,moflex,mov,mp3,mpc,mpc8,mpeg,mpegts,msf,mtaf,"
    "mtv,musx,mv,mxf,nistsphere,nsp,nsv,nut,nuv,ogg,oma,osq,paf,pmp,pp_bnk,psxstr,pva,pvf,qcp,qoa,r3d,redspark,rka,rl2,rm,"
    "roq,rpl,rsd,s337m,scd,sdns,sds,sdx,shn,siff,smjpeg,smk,smush,sol,sox,spdif,svag,swf,tak,thp,tmv,truehd,tta,ty,vag,"
    "vividas,vivo,vmd,voc,vpk,vqf,w64,wady,wav,wavarc,wc3movie,wsaud,wsd,wsvqa,wtv,wv,wve,xa,xmd,xmv,xvag,xwma,yop"
)
# Codecs with no header, but only one usual rate. Nothing but the extension tells them.
BY_EXTENSION = {
    "gsm": "gsm",
    "g722": "g722",
    "722": "g722",
    "g729": "g729",
    "tco": "g723_1",
    "rco": "g723_1",
    "sln": "sln",
    "sbc": "sbc",
    "msbc": "sbc",
    "aptx": "aptx",
    "aptxhd": "aptx_hd",
    "dfpwm": "dfpwm",
    "302": "daud",
    "rso": "rso",
}
# Formats whose timestamps can go back, so that a jump may be a splice.
SPLICEABLE = ("mpegts", "mpeg", "matroska", "flv", "live_flv", "asf", "nut", "wtv", "rm", "dhav")
# Formats with timestamps of their own. In the rest FFmpeg only counts packets, and miscounts when the rate changes.
TIMED = (*SPLICEABLE, "mov", "ogg", "avi", "mxf", "flac", "hls", "dash", "rtsp", "rtp", "sdp")
# Formats that state their length; FFmpeg estimates it for the others.
STATED_LENGTH = ("flac", "mov", "matroska", "aiff", "caf", "wv", "tta", "ape", "tak", "dsf", "asf", "flv")
# Formats whose timestamps count samples, so that a seek is exact.
COUNTED = ("flac", "wav", "w64", "aiff", "caf", "au", "wv", "tta", "ape")
