"""Which of a file's columns is taken for which of ours."""

import logging

import numpy as np
import pytest

from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.formats.source import uploaded_source
from starfathom.core.support.errors import InputError


def mapped(row):
    """For `name=value ...` as one star: our columns, each as its source ± its error's."""
    names, values = zip(*(pair.rsplit("=", 1) for pair in row.split()), strict=True)
    text = "\t".join(names).replace("~", " ") + "\n" + "\t".join(values) + "\n"
    recipes = CatalogueFile.open(uploaded_source({"stars.tsv": text.encode()})).map.recipes
    sources = {ours: "/".join(recipe.sources) for ours, recipe in recipes.items()}
    return " ".join(
        f"±{x}" if ours.endswith("_err") else f"{ours}={x}" for ours, x in sources.items()
    ).replace(" ±", "±")


SURVEYS = {
    "APOGEE": (
        "APSTAR_ID=ap1 APOGEE_ID=2M01 J=9 J_ERR=.02 H=8.5 H_ERR=.02 K=8.4 K_ERR=.02 RA=100 DEC=5 "
        "AK_TARG=.1 SFD_EBV=.3 VHELIO_AVG=20 VERR=.1 RV_TEFF=4500 RV_LOGG=2 RV_FEH=0 RV_ALPHA=0 "
        "GAIAEDR3_PARALLAX=1 GAIAEDR3_PARALLAX_ERROR=.02 GAIAEDR3_PHOT_G_MEAN_MAG=11 TEFF=4600 "
        "TEFF_ERR=8 LOGG=2.4 LOGG_ERR=.03 M_H=-.1 M_H_ERR=.01 ALPHA_M=.1 ALPHA_M_ERR=.01 "
        "TEFF_SPEC=4550 LOGG_SPEC=2.5 FE_H=-.1 FE_H_ERR=.01 V_FE=.1 K_FE=.1 MIN_H=7 MAX_H=12",
        "id=APOGEE_ID ra=RA dec=DEC J=J±J_ERR H=H±H_ERR K=K±K_ERR rv=VHELIO_AVG±VERR "
        "parallax=GAIAEDR3_PARALLAX±GAIAEDR3_PARALLAX_ERROR G=GAIAEDR3_PHOT_G_MEAN_MAG "
        "teff=TEFF±TEFF_ERR logg=LOGG±LOGG_ERR mh=M_H±M_H_ERR alpha=ALPHA_M±ALPHA_M_ERR",
    ),
    "RAVE DR5": (
        "RAVE_OBS_ID=2003_1 RAdeg=100 DEdeg=-5 HRV=3 eHRV=1 Teff_K=4500 Teff_N_K=4600 eTeff_K=60 "
        "MAD_Teff_K=9 StdDev_Teff_K=9 logg_K=2 logg_N_K=2.2 elogg_K=.1 Met_K=0 Met_N_K=.1 "
        "eMet_K=.1 Teff_IR=4400 Jmag_2MASS=9 eJmag_2MASS=.02 Imag_DENIS=10 Jmag_DENIS=9.1",
        "id=RAVE_OBS_ID ra=RAdeg dec=DEdeg rv=HRV±eHRV teff=Teff_N_K±eTeff_K logg=logg_N_K±elogg_K "
        "mh=Met_N_K±eMet_K J=Jmag_2MASS±eJmag_2MASS",
    ),
    "RAVE DR6": (
        "rave_obs_id=2003_1 ra_input=100 dec_input=-5 hrv_sparv=3 hrv_error_sparv=1 "
        "teff_madera=4500 teff_cal_madera=4600 teff_error_madera=60 m_h_cal_madera=0 "
        "m_h_error_madera=.1",
        "id=rave_obs_id ra=ra_input dec=dec_input rv=hrv_sparv±hrv_error_sparv "
        "teff=teff_cal_madera±teff_error_madera mh=m_h_cal_madera±m_h_error_madera",
    ),
    "GALAH": (
        "sobject_id=13 ra_dr2=100 dec_dr2=-5 teff=5000 e_teff=80 irfm_teff=5100 fe_h=0 e_fe_h=.1 "
        "fe_h_atmo=.1 alpha_fe=.1 e_alpha_fe=.02 v_jk=12 j_m=10 j_msigcom=.02 ks_m=9.5 "
        "ks_msigcom=.02 ebv=.1 rv_galah=3 e_rv_galah=.1",
        "id=sobject_id ra=ra_dr2 dec=dec_dr2 teff=teff±e_teff mh=fe_h±e_fe_h "
        "alpha=alpha_fe±e_alpha_fe J=j_m±j_msigcom K=ks_m±ks_msigcom rv=rv_galah±e_rv_galah av=ebv",
    ),
    "LAMOST": (
        "obsid=101 designation=J01 ra_obs=100 dec_obs=5 snrg=30 z=.0001 z_err=.00001 mag1=14 "
        "mag_ps_g=14 mag_ps_r=13.5 gaia_g_mean_mag=13.6 ra=100 dec=5 teff=5000 teff_err=30 "
        "feh=0 feh_err=.1 rv=3 rv_err=4",
        "id=obsid ra=ra dec=dec gP1=mag_ps_g rP1=mag_ps_r G=gaia_g_mean_mag teff=teff±teff_err "
        "mh=feh±feh_err rv=rv±rv_err",
    ),
    "Exoplanet Archive": (
        "pl_name=Kb hostname=K pl_eqt=900 pl_rvamp=30 st_teff=5000 st_tefferr1=50 st_tefferr2=-60 "
        "st_tefflim=0 st_met=0 st_meterr1=.1 st_meterr2=-.1 st_metratio=x st_rad=1 rastr=06h40m00s "
        "ra=100 decstr=+05d00m00s dec=5 sy_vmag=9 sy_vmagerr1=.1 sy_vmagerr2=-.1 sy_kmag=7 "
        "sy_gaiamag=8.8 sy_gmag=9.4 sy_plx=20 sy_plxerr1=.1 sy_plxerr2=-.1",
        "id=hostname ra=ra dec=dec teff=st_teff±st_tefferr2/st_tefferr1 "
        "mh=st_met±st_meterr2/st_meterr1 V=sy_vmag±sy_vmagerr2/sy_vmagerr1 K=sy_kmag "
        "G=sy_gaiamag g=sy_gmag parallax=sy_plx±sy_plxerr2/sy_plxerr1",
    ),
    "Gaia DR2": (
        "solution_id=1 designation=G source_id=2 ra=100 dec=5 phot_g_mean_flux_over_error=900 "
        "phot_g_mean_mag=12 rv_template_teff=5000 rv_template_logg=4.5 rv_template_fe_h=0 "
        "teff_val=5100 teff_percentile_lower=5000 teff_percentile_upper=5300 a_g_val=.2",
        "id=source_id ra=ra dec=dec G=phot_g_mean_mag±phot_g_mean_flux_over_error "
        "teff=teff_val±teff_percentile_lower/teff_percentile_upper",
    ),
    "VizieR": (
        "Source=2 Teff=5000 b_Teff=4900 B_Teff=5100 logg=4 e_logg=.1 E_logg=.2 f_logg=1 Vmag=9 "
        "VMag=4 o_Vmag=3 B-V=.6 e_B-V=.01 E(B-V)=.1 e_E(B-V)=.02 pmDE=3 e_pmDE=1",
        "id=Source teff=Teff±b_Teff/B_Teff logg=logg±e_logg/E_logg V=Vmag B-V=B-V±e_B-V "
        "pmdec=pmDE±e_pmDE av=E(B-V)±e_E(B-V)",
    ),
    "Strömgren": (
        "HD=1 Vmag=7 b-y=.4 e_b-y=.003 m1=.2 e_m1=.004 c1=.3 e_c1=.005 E(b-y)=.01 u-b=1.5 "
        "U=-20 V=10 W=5",
        "id=HD V=Vmag b-y=b-y±e_b-y m1=m1±e_m1 c1=c1±e_c1",
    ),
}
CASES = {
    "l=10 b=5 B=9 B_err=.1": "l=l b=b B=B±B_err",
    "L=10 B=5 V=9": "l=L b=B V=V",
    "ra=100 dec=5 L=1.2 B=9.6 V=9": "ra=ra dec=dec B=B V=V",
    "ra=100 dec=5 b=0.3 V=9": "ra=ra dec=dec V=V",
    "gmag=9.5 e_gmag=.1 Gmag=9 e_Gmag=.2": "g=gmag±e_gmag G=Gmag±e_Gmag",
    "rmag=9 e_rmag=.1 Rmag=8.8 imag=8.7 Imag=8.3": "r=rmag±e_rmag R=Rmag i=imag I=Imag",
    "u=12 g=11 r=10 i=9 z=9 J=8": "J=J",
    "GMAG=11 RMAG=10 IMAG=9.8 ZMAG=9.7 JMAG=8": "g=GMAG r=RMAG i=IMAG z=ZMAG J=JMAG",
    "GMAG=11 BPMAG=11.4 RPMAG=10.5": "G=GMAG BP=BPMAG RP=RPMAG",
    "BMAG=10 VMAG=9.4 RMAG=9": "B=BMAG V=VMAG R=RMAG",
    "vmag=9 jmag=8 e_jmag=.1": "V=vmag J=jmag±e_jmag",
    "Ks=8 e_Ks=.1 Kp=9.5 e_Kp=.2": "K=Ks±e_Ks Kp=Kp±e_Kp",
    "K_s=8 G_BP=10 G_RP=9": "K=K_s BP=G_BP RP=G_RP",
    "V=9 R=1.1 R_err=.1": "V=V",
    "V=9 R=8.6 R_err=.1": "V=V R=R±R_err",
    "Rmag=9 R=1.1": "R=Rmag",
    "V=9 P=3.5 K=25": "V=V",
    "V=9 K~(m/s)=7": "V=V",
    "V=9 Vt=1.2 VT=1.3 Rp=9 M1=0.9 MV=4.5 M_V=4.5 R_V=3.1 V_R=12": "V=V",
    "V=9 alpha=100 delta=5": "ra=alpha dec=delta V=V",
    "V=9 [α/Fe]=.2 σ[α/Fe]=.1 A_V=.3": "V=V alpha=[α/Fe]±σ[α/Fe] av=A_V",
    "Teff1=5100 e_Teff1=9 Teff=5000 e_Teff=50": "teff=Teff±e_Teff",
    "Teff1=5100 e_Teff1=9 Teff=5000": "teff=Teff",
    "Teff_spec=5100 Teff_spec_err=9 Teff_flag=1": "teff=Teff_spec±Teff_spec_err",
    "log(Teff)=3.7 e_log(Teff)=.01 log~g=4": "logteff=log(Teff)±e_log(Teff) logg=log g",
    "T_eff~[K]=5000 ±=50 V=9 ±=.1": "teff=T_eff [K]±± (column 2) V=V±± (column 4)",
    "teff_50=5000 teff_16=4900 teff_84=5100": "teff=teff_50±teff_16/teff_84",
    "V=9 J-Ks=.5 e_J-Ks=.1 (B-V)0=.5 g-r=.4": "V=V J-K=J-Ks±e_J-Ks g-r=g-r",
    "TEFF=5000 ETEFF=50 J-K=.5 EJK=.1": "teff=TEFF±ETEFF J-K=J-K",
    "V=9 loggf=1.2 π~(mas)=20": "V=V parallax=π (mas)",
    "V=9 true_teff=5000 Tefftemp=5000 loggtemp=4": "V=V",
}


@pytest.mark.parametrize("survey", SURVEYS)
def test_surveys_are_understood_as_they_spell_themselves(survey):
    assert mapped(SURVEYS[survey][0]) == SURVEYS[survey][1]


@pytest.mark.parametrize("row", CASES)
def test_a_name_is_not_taken_for_one_that_it_only_resembles(row):
    assert mapped(row) == CASES[row]


@pytest.mark.parametrize(
    ("text", "listed"),
    [
        ("Teff1,Teff2,V\n5000,5100,9", "Teff1, Teff2.*--column teff=Teff1"),
        ("[Fe/H]a,[Fe/H]b,V\n0,0.1,9", r'--column "mh=\[Fe/H\]a"'),
        ("teff_gspphot,teff_gspspec\n5000,5100", "teff_gspphot, teff_gspspec"),
        ("V,V\n9,9.1", r"V \(column 1\), V \(column 2\)"),
        ("ra_a,dec_a,ra_b,dec_b\n100,5,100,7", "ra_a and dec_a; ra_b and dec_b"),
    ],
)
def test_columns_that_are_equally_likely_are_listed_with_how_to_choose(read, text, listed):
    with pytest.raises(InputError, match=listed):
        read(text)


def test_a_chosen_column_brings_its_own_error_and_another_can_be_left_out(read):
    text = "Teff,e_Teff,Teff2,e_Teff2,feh1,feh2\n5000,50,6000,60,0,1"
    table = read(text, columns={"teff": "Teff2", "mh": None})
    assert table[["teff", "teff_err"]].iloc[0].to_list() == [6000, 60]
    assert "mh" not in table


def test_a_column_that_is_passed_over_cannot_pose_as_ours(read):
    table = read("Rmag,R,R_err\n9,1.1,0.1")
    assert (table["R"][0], table["input_R"][0]) == (9, 1.1)
    assert "R_err" not in table


def test_the_notes_say_what_was_mapped_converted_and_ignored(read):
    text = "Name,Plx [arcsec],Teff,b_Teff,B_Teff,Vmag,FUVmag,note\na,0.1,5000,4900,5200,5,15,x"
    notes = " ".join(read(text).attrs["notes"])
    for said in (
        "id = Name",
        "converted from arcsec",
        "half their span",
        "FUVmag",
        "Ignored: note",
    ):
        assert said in notes


@pytest.mark.parametrize(
    ("text", "ours", "value"),
    [
        ("plx_arcsec,e_plx\n0.1,0.002", "parallax", 100),
        ("plx_arcsec,e_plx\n0.1,0.002", "parallax_err", 2),
        ("Plx,e_Plx\narcsec,mas\n0.1,2", "parallax_err", 2),
        ("Plx (µas),V\n100,12", "parallax", 0.1),
        ("parallax,V\n-0.3,18", "parallax", -0.3),
        ("Teff,V\n[K],mag\n3.7,9", "logteff", 3.7),
        ("Teff,V\n[K],mag\n5000,9", "teff", 5000),
        ("Teff (kK),V\n25,9", "teff", 25000),
        ("Teff,e_Teff (%)\n5000,2", "teff_err", 100),
        ("logg,V\n[m/s2],mag\n2.44,9", "logg", 4.44),
        ("V,e_V\nmag,mmag\n9,20", "V_err", 0.02),
        ("RV (m/s),V\n1500,9", "rv", 1.5),
        ("pmRA,V\narcsec/yr,mag\n0.5,9", "pmra", 500),
        ("E(B-V),V\n0.1,9", "av", 0.31),
        ("teff,teff_lower,teff_upper\n5000,4900,5200", "teff_err", 150),
        ("teff,teff_lower,teff_upper\n5000,100,200", "teff_err", 150),
        ("teff,teff_err1,teff_err2\n5000,200,-100", "teff_err", 150),
        ("teff,teff_err_plus,teff_err_minus\n5000,200,100", "teff_err", 150),
        ("Gmag,FG,e_FG\n9,2e7,2e5", "G_err", 0.010857),
        ("RA (h),Dec\n12.5,5", "ra", 187.5),
        ("ra_hours,dec\n12.5,5", "ra", 187.5),
        ("RArad,DErad\n3.14159265,-0.5", "dec", -28.647890),
        ("RA,Dec\n12 30 00,-00 12 34", "dec", -0.209444),
        ("RA,Dec\n12:30:00.0,−00:12:34", "ra", 187.5),
        ("RA,Dec\n12h30m00s,-0°12′34″", "dec", -0.209444),
        ("RA,Dec\n187d30m00s,5d0m0s", "ra", 187.5),
        ("RA;Dec;V\n12 30 00,0;-00 12,5;9,5", "dec", -0.208333),
        ("RAh,RAm,RAs,DEd,DEm,DEs\n12,30,0,-00,12,34", "dec", -0.209444),
        ("RAh,RAm,RAs,DE-,DEd,DEm,DEs\n12,30,36,-,0,12,34", "dec", -0.209444),
        ("RAh,RAm,RAs,DE-,DEd,DEm,DEs\n12,30,36,+,0,12,34", "ra", 187.65),
        ("RAB1950,DEB1950\n12 49 00,27 24 00", "ra", 192.85948),  # the Galactic pole
        ("l,b\n99.99,5", "l", 99.99),
    ],
)
def test_a_value_is_converted_where_a_unit_or_its_spelling_says_so(read, text, ours, value):
    assert read(text)[ours][0] == pytest.approx(value, rel=5e-5)


def sky(ra, dec):
    return "ra,dec\n" + "".join(f"{x:.4f},{y:.4f}\n" for x, y in zip(ra, dec, strict=True))


RA, DEC = np.random.default_rng(0).uniform([0, -80], [360, 80], (30, 2)).T


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("teff,V\n3.76,9", "--column logteff=teff"),
        ("logteff,V\n5772,9", "--column teff=logteff"),
        ("logg,V\n27400,9", "cannot be logg"),
        ("[Fe/H],V\n7.3,9", "absolute abundance"),
        ("teff,V\n5772 or so,9", "5772 or so"),
        ("Vmag,Teff\nJy,K\n9,5000", "Jy"),
        ("ra,dec\n123000.5,-1234", "cannot be read as ra"),
        (sky(RA / 15, DEC), "--unit ra=hour"),
        (sky(np.radians(RA), np.radians(DEC)), "--unit ra=rad"),
    ],
    ids=range(9),
)
def test_a_value_that_cannot_be_what_its_name_says_is_a_question(read, text, advice):
    with pytest.raises(InputError, match=advice):
        read(text)


def test_errors_in_an_unmarked_unit_are_not_taken_at_face_value(read):
    table = read("Teff,e_Teff,V,e_V\n5000,0.01,9,20\n5100,0.01,8,30\n5200,0.02,7,25")
    assert not {"teff_err", "V_err"} & set(table)
    assert "some other unit" in table.attrs["hints"]["V_err"]


def test_a_unit_that_the_user_gives_settles_it(read):
    assert list(read(sky(RA / 15, DEC), units={"ra": "hour"})["ra"]) == pytest.approx(RA, abs=1e-3)
    assert read(sky(RA / 15, DEC), units={"ra": "deg"})["ra"].max() < 24


def test_the_top_of_a_table_sorted_by_right_ascension_is_not_taken_for_hours(read):
    assert read(sky(np.sort(RA) / 40, DEC))["ra"].max() < 9


def test_parallaxes_in_unmarked_arcseconds_are_not_read_as_mas(read, caplog):
    text = "plx,e_plx,V,logg\n0.1,0.001,4.8,4.4\n0.02,0.001,8.3,4.4\n"
    with caplog.at_level(logging.WARNING):
        assert "parallax" not in read(text)
    assert "--unit parallax=arcsec" in caplog.text
    assert read(text, units={"parallax": "arcsec"})["parallax_err"][0] == 1
    assert read("plx,e_plx,V,logg\n0.02,0.001,17,1.2\n")["parallax"][0] == 0.02


def test_fitting_a_fits_own_output_is_never_proposed_and_is_warned_of(read, caplog):
    text = "id,distance_mean,teff_mean,teff_sd,mh_mean,log_evidence,V\na,10,5000,50,0,-3,9"
    assert not {"teff", "mh"} & set(read(text))
    assert not caplog.text
    assert read(text, columns={"teff": "teff_mean"})["teff_err"][0] == 50
    assert "teff_mean is the output of a fit" in caplog.text


def test_ids_that_a_spreadsheet_rounded_are_warned_of(read, caplog):
    read("source_id,V\n6.63609E+18,9")
    assert "rounded" in caplog.text


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"columns": {"teff": "Tef"}}, "Did you mean 'Teff'"),
        ({"columns": {"temperature": "Teff"}}, "not one of our column names"),
        ({"units": {"teff": "furlongs per cubit"}}, "not known"),
        ({"position": (10, 100)}, "-90 to 90"),
        ({"table": "2"}, "no table '2'"),
    ],
)
def test_a_mistaken_choice_is_named(read, choices, cause):
    with pytest.raises(InputError, match=cause):
        read("Teff,V\n5000,9", **choices)


def test_a_column_that_is_blank_for_thousands_of_rows_is_judged_by_its_later_values():
    text = "V,teff,teff_err\n" + "9,,\n" * 4000 + "9,3.7,0.01\n"
    source = uploaded_source({"stars.csv": text.encode()})
    assert "logteff" in CatalogueFile.open(source).questions()[0]
    found = CatalogueFile.open(source, Choices({"logteff": "teff"})).whole()
    assert found[["logteff", "logteff_err"]].iloc[-1].to_list() == [3.7, 0.01]
