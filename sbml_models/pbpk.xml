<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="pbpk" id="pbpk" substanceUnits="substance" timeUnits="time_unit" volumeUnits="litre">
    <listOfUnitDefinitions>
      <unitDefinition id="time_unit">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="3" multiplier="3.6"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="substance">
        <listOfUnits>
          <unit kind="gram" exponent="1" scale="-3" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="lumen" spatialDimensions="3" size="1" constant="true"/>
      <compartment id="gallbladder" spatialDimensions="3" size="0.05" constant="true"/>
      <compartment id="liver" spatialDimensions="3" size="1.8" constant="true"/>
      <compartment id="blood" spatialDimensions="3" size="5" constant="true"/>
      <compartment id="tissues" spatialDimensions="3" size="35" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Gut" compartment="lumen" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Bile" compartment="gallbladder" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Liver" compartment="liver" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Blood" compartment="blood" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Tissue" compartment="tissues" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="ka" value="1" constant="true"/>
      <parameter id="kf" value="0.1" constant="true"/>
      <parameter id="Qh" value="90" constant="true"/>
      <parameter id="Kp_liver" value="2" constant="true"/>
      <parameter id="Qt" value="200" constant="true"/>
      <parameter id="Kp_tissue" value="3" constant="true"/>
      <parameter id="CL_int" value="30" constant="true"/>
      <parameter id="CL_bile" value="20" constant="true"/>
      <parameter id="kb" value="0.3" constant="true"/>
      <parameter id="CL_renal" value="4" constant="true"/>
      <parameter id="dose" value="200" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="Gut">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <ci> dose </ci>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="absorb" reversible="false">
        <listOfReactants>
          <speciesReference species="Gut" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Liver" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> ka </ci>
              <ci> Gut </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="faeces" reversible="false">
        <listOfReactants>
          <speciesReference species="Gut" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> kf </ci>
              <ci> Gut </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="hepatic_flow" reversible="true">
        <listOfReactants>
          <speciesReference species="Blood" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Liver" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> Qh </ci>
              <apply>
                <minus/>
                <ci> Blood </ci>
                <apply>
                  <divide/>
                  <ci> Liver </ci>
                  <ci> Kp_liver </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="tissue_flow" reversible="true">
        <listOfReactants>
          <speciesReference species="Blood" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Tissue" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> Qt </ci>
              <apply>
                <minus/>
                <ci> Blood </ci>
                <apply>
                  <divide/>
                  <ci> Tissue </ci>
                  <ci> Kp_tissue </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="metabolise" reversible="false">
        <listOfReactants>
          <speciesReference species="Liver" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> CL_int </ci>
                <ci> Liver </ci>
              </apply>
              <ci> Kp_liver </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="secrete" reversible="false">
        <listOfReactants>
          <speciesReference species="Liver" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Bile" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> CL_bile </ci>
                <ci> Liver </ci>
              </apply>
              <ci> Kp_liver </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="release" reversible="false">
        <listOfReactants>
          <speciesReference species="Bile" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Gut" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> kb </ci>
              <ci> Bile </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="urine" reversible="false">
        <listOfReactants>
          <speciesReference species="Blood" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> CL_renal </ci>
              <ci> Blood </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
