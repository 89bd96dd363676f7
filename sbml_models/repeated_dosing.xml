<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="repeated_dosing" id="repeated_dosing" substanceUnits="substance" timeUnits="time_unit" volumeUnits="litre">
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
      <compartment id="gut" spatialDimensions="3" size="1" constant="true"/>
      <compartment id="plasma" spatialDimensions="3" size="40" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Gut" compartment="gut" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Central" compartment="plasma" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="ka" value="0.8" constant="true"/>
      <parameter id="Vmax" value="28" constant="true"/>
      <parameter id="Km" value="4" constant="true"/>
      <parameter id="CL_renal" value="0.4" constant="true"/>
      <parameter id="given" value="0" constant="false"/>
      <parameter id="interval" value="12" constant="true"/>
      <parameter id="doses" value="6" constant="true"/>
      <parameter id="amount" value="300" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="absorb" reversible="false">
        <listOfReactants>
          <speciesReference species="Gut" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Central" stoichiometry="1" constant="true"/>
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
      <reaction id="metabolise" reversible="false">
        <listOfReactants>
          <speciesReference species="Central" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> Vmax </ci>
                <ci> Central </ci>
              </apply>
              <apply>
                <plus/>
                <ci> Km </ci>
                <ci> Central </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="excrete" reversible="false">
        <listOfReactants>
          <speciesReference species="Central" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> CL_renal </ci>
              <ci> Central </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="dose" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <and/>
              <apply>
                <geq/>
                <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
                <apply>
                  <times/>
                  <ci> given </ci>
                  <ci> interval </ci>
                </apply>
              </apply>
              <apply>
                <lt/>
                <ci> given </ci>
                <ci> doses </ci>
              </apply>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="Gut">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <plus/>
                <ci> Gut </ci>
                <ci> amount </ci>
              </apply>
            </math>
          </eventAssignment>
          <eventAssignment variable="given">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <plus/>
                <ci> given </ci>
                <cn type="integer"> 1 </cn>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
